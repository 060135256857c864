"""The search that `anytime` makes on a large market, forced on tiny ones and held against their enumeration."""

import pytest

import cflib
from cflib.methods.anytime import anytime
from cflib.methods.decomposition import restricted, search
from tests.methods.test_ball import SEEDS
from tests.methods.test_uc_exactness import assert_agrees, draw_request, enumerated_distance
from tests.oracles.uc import Enumeration


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(search, "LARGE", 0)
    monkeypatch.setattr(restricted, "_NEAR_PERIODS", 0)
    monkeypatch.setattr(anytime, "hourly_market", lambda _: None)


@pytest.mark.parametrize("misled", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_it_ends_on_the_nearest_answer_even_if_restricted_markets_miss_every_rival(monkeypatch, seed, misled):
    if misled:
        reply = search.Search._reply
        monkeypatch.setattr(
            search.Search,
            "_reply",
            lambda self, clearing, *rest: reply(self, clearing, *rest) if clearing is self.clearing else None,
        )
    fleet, question, limits = draw_request(seed, 2, 3)
    enumeration = Enumeration(fleet)
    expected, weight = enumerated_distance(enumeration, question, limits), 2.5 if "weights" in limits else 1.0
    assert_agrees(cflib.explain(fleet, question, **limits), expected, enumeration, weight)
