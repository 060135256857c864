"""The methods on cases whose answers are known: by hand, from the paper, or from a separately written model."""

import importlib.util
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import cflib
from cflib.errors import CflibError
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.program.solvers import SOLVERS
from tests.data import require_fleet

EXACT = pytest.mark.parametrize("method", ["anytime", "decomp"])
KNOWN = json.loads(Path(__file__).with_name("uc_known_answers.json").read_text())
# Above 100 MW, peak costs 10 + 50 x; mid costs 500 + 20 x, and is the cheaper from here.
MID_PAYS_MW = 490 / 30


def changes(answer):
    return pytest.approx(answer.changes["change"].to_dict(), abs=2e-3)


@EXACT
def test_the_papers_figure_is_the_least_change_that_keeps_g3_off(method):
    answer = cflib.explain("uc/example", "g3 off at 1-24", method=method)
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(19.1664, abs=1e-4))
    assert answer.details["first_answer_seconds"] <= answer.runtime
    assert not cflib.solve(answer.changed_case).commitment["g3"].any()


def test_the_papers_own_question_is_already_true():
    assert cflib.explain("uc/example", "g2 on at 8").status == "already_true"


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["case"])
def test_benchmark_fleets(known):
    require_fleet(known["case"])
    answer = cflib.explain(known["case"], known["question"], known["demand"])
    assert answer.factual.cost == pytest.approx(known["factual_cost"], abs=0.01)
    assert answer.status == "minimal"
    assert answer.lower_bound <= known["best_known"] == pytest.approx(answer.distance, abs=0.01)


@EXACT
@pytest.mark.parametrize("solver", [name for name, each in SOLVERS.items() if importlib.util.find_spec(each.package)])
def test_a_rival_that_stops_fitting_and_one_that_costs_more(trio, method, solver):
    answer = cflib.explain(trio, "mid on at 2", method=method, solver=solver)
    assert (answer.status, answer.tie) == ("minimal", True)
    assert changes(answer) == {2: 10 + MID_PAYS_MW}


@EXACT
def test_a_rival_must_miss_by_the_margin(trio, method):
    assert changes(cflib.explain(trio, "peak on at 2", method=method)) == {2: 10.01}
    assert changes(cflib.explain(trio, "peak on at 2", method=method, margin=1)) == {2: 11}


def test_decomp_records_rising_bounds(trio):
    rounds = cflib.explain(trio, "mid on at 2", method="decomp").details["rounds"]
    assert [each["lower"] for each in rounds] == pytest.approx([0, 10.01, 10 + MID_PAYS_MW], abs=1e-3)
    assert [each["upper"] is None for each in rounds] == [True, True, False]


@EXACT
def test_outputs_and_joined_conditions(trio, method):
    assert changes(cflib.explain(trio, "peak >= 5 at 2 and base <= 50 at 1", method=method)) == {1: -10, 2: 15}


@EXACT
def test_limits_are_kept(trio, method):
    level = cflib.explain(trio, "peak on at 2", method=method, keep_total=True, weights={1: 3})
    assert changes(level) == {2: 10.01, 3: -10.01}
    assert cflib.explain(trio, "peak on at 2", method=method, max_change=10).status == "impossible"
    assert cflib.explain(trio, "peak on at 2", method=method, freeze=[2], max_change=20).status == "impossible"


def test_at_most_one_hour_changes(trio):
    question = "peak on at 2 and base <= 50 at 1"
    assert len(cflib.explain(trio, question).changes) == 2
    assert cflib.explain(trio, question, max_inputs=1).status == "impossible"


@EXACT
def test_strict_leaves_no_tie(twins, method):
    for unit in "ab":
        answer = cflib.explain(twins, f"{unit} on at 2", method=method)
        assert (answer.status, answer.tie) == ("already_true", True)
    strict = cflib.explain(twins, "b on at 2", method=method, strict=True)
    assert (strict.status, strict.tie) == ("minimal", False)
    assert changes(strict) == {2: 10.01}


@EXACT
def test_strict_output_of_a_twin_waits_until_the_other_is_full(twins, method):
    answer = cflib.explain(twins, "b >= 25 at 2", method=method, strict=True)
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(35, abs=0.011))


def test_a_time_limit_that_is_too_short_gives_no_answer():
    answer = cflib.explain("uc/example", "g3 off at 1-24", time_limit=1e-4)
    assert (answer.status, answer.distance) == ("unknown", None)


@pytest.mark.parametrize(
    ("question", "limits", "reason"),
    [
        ("peak >= 31 at 2", {}, "own limit forbids it: peak makes from 0 to 30 MW"),
        ("base off at 2", {"max_change": 5}, "conflicts with the demand at 2, given the units' capacity"),
        ("mid on at 2", {"max_change": 5}, "feasible, but never cheapest"),
    ],
)
def test_impossible_comes_with_its_reason(trio, question, limits, reason):
    answer = cflib.explain(trio, question, **limits)
    assert answer.status == "impossible" and reason in answer.reason


def test_impossible_by_a_minimum_time():
    answer = cflib.explain("uc/example", "g2 off at 5 and g2 on at 6 and g2 off at 7")
    assert answer.status == "impossible" and answer.reason.endswith("the minimum up and down times of g2.")


def test_history_methods(trio):
    days = pd.DataFrame([[60, 90, 70], [60, 140, 70], [50, 150, 60], [60, 110, 70]], columns=[1, 2, 3])
    history = cflib.solve_history(trio, days)
    nearest = cflib.explain(trio, "mid on at 2", method="knn", history=history)
    assert (nearest.status, nearest.distance, nearest.lower_bound) == ("found", 50, 0)
    for method in ("decomp+cut", "decomp-plain+cut"):
        cut = cflib.explain(trio, "mid on at 2", method=method, history=history)
        assert (cut.status, cut.converged, cut.lower_bound) == ("found", True, 0)
        assert changes(cut) == {2: 10 + MID_PAYS_MW} and cut.details["fixed_commitments"] > 0
    for method in ("knn", "decomp+cut", "decomp-plain+cut"):  # never seen, which proves nothing
        unseen = cflib.explain(trio, "peak on at 1", method=method, history=history)
        assert (unseen.status, unseen.converged) == ("unknown", False)
    assert cflib.explain(trio, "mid on at 2", method="knn", history=history, max_change=5).status == "unknown"


def test_own_bid(trio):
    """At a bid below base's, mid runs at 50, 50 and 50 MW less what base's minimum leaves: 140 MWh must repay 500 $."""
    answer = cflib.explain(trio, "mid on at 2", vary="bids", only=["mid"])
    assert answer.status == "minimal"
    assert changes(answer) == {"mid": -10 - 500 / 140}
    strict = cflib.explain(trio, "mid on at 2", vary="bids", only=["mid"], strict=True)
    assert (answer.tie, strict.tie) == (True, False) and strict.distance == pytest.approx(answer.distance, abs=1e-3)


def test_several_bids_share_the_change_when_one_is_bounded(trio):
    limits = {"max_change": {"mid": 6}, "weights": {"base": 2}}
    answer = cflib.explain(trio, "mid on at 2", vary="bids", **limits)
    assert answer.status == "minimal"
    assert changes(answer) == {"mid": -6, "base": 4 + 500 / 140}


def test_no_bid_helps_a_unit_that_cannot_fit(trio):
    large = replace(trio, units=(*trio.units, ThermalUnit("large", 95, 200, bid=5)))
    assert cflib.explain(large, "large on at 1", vary="bids", only=["large"]).status == "impossible"
    assert cflib.explain(trio, "mid on at 2", vary="bids", only=["peak"]).status == "impossible"


@pytest.mark.parametrize(
    ("question", "options", "message"),
    [
        ("mid on at 4", {}, "hours 1 to 3"),
        ("mid >= 5", {}, "names its hours"),
        ("price 1 <= 5", {}, "needs a DC grid"),
        ("midd on at 1", {}, "Did you mean 'mid'"),
        ("mid on at 1", {"vary": "capacity"}, "vary='demand' or vary='bids'"),
        ("mid on at 1", {"vary": "bids", "method": "decomp"}, "Use 'anytime'"),
    ],
)
def test_refusals_name_what_works(trio, question, options, message):
    with pytest.raises(CflibError, match=message):
        cflib.explain(trio, question, **options)


def test_a_fleet_without_demand_asks_for_one(trio):
    with pytest.raises(CflibError, match="no demand of its own"):
        cflib.explain(Fleet("bare", trio.units), "mid on at 1")
