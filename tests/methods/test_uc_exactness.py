"""The exact methods against an enumeration of every commitment of tiny fleets."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import cflib
from cflib.markets.power.conditions import Commitment, Output
from tests.oracles.uc import Enumeration, random_fleet

SEEDED = {"derandomize": True, "deadline": None, "database": None, "phases": [Phase.generate]}
MARGIN = 0.01


def draw_request(seed, units, hours, **changes):
    """A fleet, conditions that its market does not show, and perhaps a limit on the change."""
    random, fleet = np.random.default_rng([seed, 9]), replace(random_fleet(seed, units, hours), **changes)
    market = cflib.solve(fleet)

    def condition():
        unit, hour = fleet.units[random.integers(units)], int(random.integers(hours)) + 1
        if random.random() < 0.6:
            span = [hour] if random.random() < 0.7 else range(max(hour - 1, 1), hour + 1)
            return Commitment(unit.name, not market.commitment.loc[hour, unit.name], span)
        mw = int(random.integers(1, unit.max_mw + 1))
        return Output(unit.name, ">=" if mw > market.generation.loc[hour, unit.name] else "<=", mw, [hour])

    question = (condition(),) if random.random() < 0.75 else (condition(), condition())
    limits = [{}, {}, {"max_change": 15}, {"keep_total": True}, {"weights": {1: 2.5}}][random.integers(5)]
    return fleet, question, limits


def enumerated_distance(enumeration, question, limits):
    weights = [limits.get("weights", {}).get(hour, 1) for hour in enumeration.fleet.demand.index]
    return enumeration.nearest(question, limits.get("max_change", math.inf), weights, "keep_total" in limits)


def assert_agrees(answer, expected, enumeration, weight=1.0):
    if expected == math.inf:
        assert answer.status == "impossible" and answer.reason
        return
    assert answer.status in ("minimal", "already_true")
    assert answer.distance == pytest.approx(expected, abs=1.3 * MARGIN * weight)
    assert answer.lower_bound <= expected + 1e-5
    assert enumeration.holds(answer.demand.to_numpy(), answer.question)
    assert str(answer)


@settings(max_examples=15, **SEEDED)
@given(st.integers(0, 10**6), st.sampled_from([(2, 3), (2, 4), (3, 3)]))
def test_market_costs_the_least_of_all_commitments(seed, size):
    fleet = random_fleet(seed, *size)
    assert cflib.solve(fleet).cost == pytest.approx(Enumeration(fleet).cost(np.array(fleet.demand_mw)))


# Listed seeds rather than drawn ones: the enumeration needs minutes for a few fleets in a hundred.
@pytest.mark.parametrize(
    ("seed", "units", "hours"),
    [(seed, 2, 3) for seed in (0, 3, 4, 7, 11, 24, 28, 31, 39, 44, 52, 63)] + [(58, 2, 4), (41, 3, 3), (49, 3, 3)],
)
def test_exact_methods_equal_the_enumeration(seed, units, hours, monkeypatch):
    fleet, question, limits = draw_request(seed, units, hours)
    enumeration, weight = Enumeration(fleet), 2.5 if "weights" in limits else 1.0
    expected = enumerated_distance(enumeration, question, limits)
    for method in ("anytime", "decomp", "decomp-plain"):
        assert_agrees(cflib.explain(fleet, question, method=method, **limits), expected, enumeration, weight)

    # Long horizons and large fleets take other paths: optimality conditions, bounds that stand for ramps, no screen.
    monkeypatch.setattr("cflib.methods.anytime.copper_plate.states._MOST_UNITS", 0)
    for switch, method in (("pieces", "decomp"), ("cuts", "anytime")):
        with monkeypatch.context() as patch:
            patch.setattr(f"cflib.methods.decomposition.{switch}.MOST_INPUTS", 0)
            assert_agrees(cflib.explain(fleet, question, method=method, **limits), expected, enumeration, weight)


def with_bids(fleet, changes):
    return np.repeat([unit.bid + changes.get(unit.name, 0.0) for unit in fleet.units], fleet.hours)


@pytest.mark.parametrize("seed", range(12))
def test_own_bid_agrees_with_a_scan(seed):
    """The bids at which a question holds may be single points, so the scan includes every whole number."""
    fleet, question, _ = draw_request(seed + 100, 2, 3)
    question, demand, unit = question[:1], np.array(fleet.demand_mw), question[0].unit
    enumeration = Enumeration(fleet)
    enumeration.plans = [plan for plan in enumeration.plans if plan.cost(demand) < math.inf]
    answer = cflib.explain(fleet, question, vary="bids", only=[unit], max_change=40)
    assert answer.status in ("minimal", "already_true", "impossible")
    if answer.distance is not None:
        assert enumeration.holds(demand, question, with_bids(fleet, answer.changes["change"].to_dict()))
    nearer = [change for change in range(-40, 41) if abs(change) < answer.lower_bound - 1e-6]
    assert not any(enumeration.holds(demand, question, with_bids(fleet, {unit: change})) for change in nearer)


@pytest.mark.parametrize("seed", [100, 101, 102, 103])
def test_all_bids_agree_with_a_scan(seed):
    fleet, question, _ = draw_request(seed, 2, 3)
    demand, enumeration = np.array(fleet.demand_mw), Enumeration(fleet)
    enumeration.plans = [plan for plan in enumeration.plans if plan.cost(demand) < math.inf]
    answer = cflib.explain(fleet, question, vary="bids", max_change=20, weights={"g1": 2})
    assert answer.status in ("minimal", "already_true", "impossible")
    if answer.distance is not None:
        assert enumeration.holds(demand, question, with_bids(fleet, answer.changes["change"].to_dict()))
    steps = range(-20, 21, 5)
    nearer = [{"g1": a, "g2": b} for a in steps for b in steps if 2 * abs(a) + abs(b) < answer.lower_bound - 1e-6]
    assert not any(enumeration.holds(demand, question, with_bids(fleet, changes)) for changes in nearer)


@pytest.mark.parametrize(("seed", "units", "hours"), [(0, 2, 3), (41, 3, 3), (46, 2, 4)])
def test_a_strict_answer_holds_in_every_optimal_commitment(seed, units, hours):
    """On these fleets the ordinary answer rests on a tie."""
    fleet, question, limits = draw_request(seed, units, hours, limits_first_start=False)
    loose, strict = (cflib.explain(fleet, question, strict=strict, **limits) for strict in (False, True))
    assert strict.status == "minimal" and strict.distance > loose.distance + 1
    for answer, all_meet in ((loose, False), (strict, True)):
        costs = {plan: plan.cost(answer.demand.to_numpy()) for plan in Enumeration(fleet).plans}
        optimal = [plan for plan, cost in costs.items() if cost <= min(costs.values()) + 1e-4]
        assert all(plan.bounds_for(question) is not None for plan in optimal) == all_meet != answer.tie
