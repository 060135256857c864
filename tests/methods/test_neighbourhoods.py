"""The search of neighbourhoods alone, with no proof to make up for what it misses."""

import math

import numpy as np
import pytest

import cflib
from cflib.deadline import Deadline
from cflib.methods.anytime import anytime
from cflib.methods.anytime.estimates import Estimate, Samples
from cflib.methods.anytime.lines import Lines
from cflib.methods.anytime.neighbourhoods import Neighbourhoods
from tests.methods.test_uc_exactness import draw_request, enumerated_distance
from tests.oracles.uc import Enumeration


def only_neighbourhoods(search):
    neighbourhoods = Neighbourhoods(search, Lines.of(search))
    while not neighbourhoods.done:
        neighbourhoods.advance(Deadline())
    return False


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 11, 24, 28, 31])
def test_it_gets_within_its_last_step_of_the_enumeration(monkeypatch, seed):
    """Three hours make one neighbourhood, and a gain below 2 % is not looked for."""
    monkeypatch.setattr(anytime, "_search", only_neighbourhoods)
    fleet, question, limits = draw_request(seed, 2, 3)
    expected = enumerated_distance(Enumeration(fleet), question, limits)
    answer = cflib.explain(fleet, question, **limits)
    if expected == math.inf:
        assert answer.distance is None
    else:
        assert expected - 1e-5 <= answer.distance <= expected / 0.98 + 0.04


def test_an_estimate_is_exact_along_one_line_and_steep_where_the_rival_no_longer_fits(monkeypatch):
    searches = []
    monkeypatch.setattr(anytime, "_search", lambda search: searches.append(search))
    cflib.explain("uc/example", "g2 off at 13")
    factual, fits = searches[0].factual, set()
    for line in np.eye(24)[[3, 12, 18]]:
        estimate = Estimate(factual, 0.0, [Samples(factual, line)], np.zeros(1))
        curve = estimate.curve(0, -150, 150)
        for step in np.linspace(-150, 150, 41):
            dispatch = factual.schedule.dispatch(searches[0].space.factual + step * line)
            fits.add(dispatch is not None)
            if dispatch:
                assert estimate.cost + np.interp(step, *curve) == pytest.approx(dispatch.cost, abs=1.0)
            else:
                slope = np.interp(step + np.sign(step), *curve) - np.interp(step, *curve)
                assert slope > 10 * searches[0].market.top_bid
    assert fits == {True, False}
