"""The bound from the vertices of a ball, against an enumeration."""

import numpy as np
import pytest

import cflib
from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.methods.anytime import anytime
from cflib.methods.anytime.ball import ball_bound
from tests.methods.test_uc_exactness import draw_request, enumerated_distance
from tests.oracles.uc import Enumeration

SEEDS = 0, 3, 4, 7, 11, 24, 28, 31, 39, 44, 52, 63  # those of test_uc_exactness, which enumerate quickly


def test_no_answer_lies_within_the_ball(monkeypatch):
    bounds, shares = [], []
    monkeypatch.setattr(anytime, "_search", lambda search: bool(bounds.append(ball_bound(search, Deadline()))))
    for seed in SEEDS:
        fleet, question, limits = draw_request(seed, 2, 3)
        if cflib.explain(fleet, question, **limits).status != "already_true":
            shares.append(bounds[-1] / enumerated_distance(Enumeration(fleet), question, limits))
    assert 0.5 < max(shares) <= 1 + 1e-6
    assert sum(share > 0 for share in shares) >= 5


def test_the_ball_proves_an_answer_at_the_edge_of_the_factual_schedule():
    answer = cflib.explain("uc/example", "g2 off at 13")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(1.54, abs=0.01))


def test_threads_are_still_accepted_and_counted():
    assert cflib.explain("uc/example", "g2 off at 13", threads=2).status == "minimal"
    with pytest.raises(CflibError, match="threads"):
        cflib.explain("example5", "g5 >= 400", threads=0)


def test_a_proof_may_say_that_it_stalled_as_a_numpy_bool(monkeypatch):
    monkeypatch.setattr(anytime, "_search", lambda search: np.False_)
    assert cflib.explain("uc/example", "g2 off at 13").status == "unknown"
