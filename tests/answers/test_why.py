"""`why` against independent solves: its extra cost, and causes that suffice and of which none can be left in."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cflib
from cflib import Commitment, Output
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.units import ThermalUnit
from cflib.methods.regions import regions
from cflib.program import clearing
from tests.oracles.dc import Oracle, open_question
from tests.oracles.whole_uc import optimal_cost, random_fleet


def grid_without(grid, causes):
    units = tuple(replace(u, min_mw=0.0) if f"{u.name} at its minimum" in causes else u for u in grid.units)
    lines = tuple(
        replace(b, rating_mw=math.inf) if f"line {b.name} at its rating" in causes else b for b in grid.branches
    )
    return replace(grid, units=units, branches=lines)


def assert_causes(causes, everything, holds_without):
    assert set(causes) <= set(everything)
    assert holds_without(causes) if causes else not holds_without(everything)
    assert not any(holds_without([other for other in causes if other != cause]) for cause in causes)


@pytest.mark.parametrize("seed", range(60))
def test_on_tiny_grids(seed):
    kinds = [["output"], ["flow"], ["output", "flow"]][seed % 3]
    grid, question = open_question(np.random.default_rng([seed, 16]), kinds, vary=["ratings", "demand"][seed % 2])
    reason, oracle = cflib.why(grid, question), Oracle(grid)
    asked = [oracle.asked(condition) for condition in question]
    forced = oracle.solve(None, [row for row, _, _ in asked], [limit for _, _, limit in asked])
    assert reason.extra_cost == pytest.approx(forced.fun - oracle.solve().fun if forced.success else math.inf, abs=1e-5)
    everything = [f"{u.name} at its minimum" for u in grid.units if u.min_mw > 0]
    everything += [f"line {branch.name} at its rating" for branch in grid.branches]
    assert_causes(reason.causes, everything, lambda causes: Oracle(grid_without(grid, causes)).holds(question))
    for local in reason.prices:
        if local.price_range.unique:
            assert local.average + sum(local.by_line.values()) == pytest.approx(local.price, abs=1e-5)
        else:
            assert local.by_line == {}
    assert not reason.holds and len(reason.sentences()) == 3


def fleet_without(fleet, causes):
    def unit_without(unit):
        if f"the ramp limits of {unit.name}" in causes:
            unit = replace(unit, ramp_up_mw=math.inf, ramp_down_mw=math.inf, startup_mw=None, shutdown_mw=None)
        if f"the minimum up and down times of {unit.name}" in causes:
            unit = replace(unit, min_up_hours=1, min_down_hours=1)
        if f"the minimum output of {unit.name}" in causes:
            unit = replace(unit, min_mw=0.0)
        return (
            replace(unit, startup_cost=0.0, cold_starts=()) if f"the start-up cost of {unit.name}" in causes else unit
        )

    network = fleet.network and replace(
        fleet.network,
        lines=tuple(replace(k, rating_mw=None) if f"line {k.name}" in causes else k for k in fleet.network.lines),
    )
    reserves = tuple(each for each in fleet.reserves if f"reserve {each.name}" not in causes)
    return replace(fleet, units=tuple(map(unit_without, fleet.units)), reserves=reserves, network=network)


@pytest.mark.parametrize("seed", range(15))
def test_on_tiny_fleets(seed):
    features = [("ramps", "cold_starts"), ("reserves", "ramps"), ("lines", "shedding")][seed % 3]
    random = np.random.default_rng([seed, 16])

    def holds(fleet):
        return optimal_cost(fleet, question) <= optimal_cost(fleet) + 1e-4

    while True:
        fleet, hour = random_fleet(int(random.integers(2**31)), features), [int(random.integers(1, 4))]
        unit = fleet.units[random.integers(2)]
        forms = (
            Commitment(unit.name, True, hour),
            Commitment(unit.name, False, hour),
            Output(unit.name, ">=", 0.8 * unit.max_mw, hour),
        )
        question = [forms[random.integers(3)]]
        if optimal_cost(fleet) < math.inf and not holds(fleet):
            break
    reason = cflib.why(fleet, question)
    assert reason.extra_cost == pytest.approx(optimal_cost(fleet, question) - optimal_cost(fleet), abs=1e-3)
    rules = "ramp limits", "minimum up and down times", "minimum output", "start-up cost"
    everything = [f"the {rule} of {unit.name}" for rule in rules for unit in fleet.units]
    everything += [f"reserve {each.name}" for each in fleet.reserves]
    everything += [f"line {line.name}" for line in (fleet.network.lines if fleet.network else ())]
    assert_causes(reason.causes, everything, lambda causes: holds(fleet_without(fleet, causes)))


def test_the_five_bus_example():
    reason = cflib.why("example5", "g5 >= 400")
    assert reason.causes == ["line 4-5 at its rating"] and set(reason.causes) <= set(reason.market.binding)
    assert "g5 bids 10 $/MWh, the lowest of all" in str(reason) and reason.displaced.index[0] == "g2"
    assert "simply cheaper to run g2" in str(cflib.why("example5", "g4 >= 300"))
    assert "-240 MW" in str(cflib.why("example5", "flow 4-5 <= 200")) and "congested" in str(
        cflib.why("example5", "flow 4-5 <= 200")
    )
    assert str(cflib.explain("example5", "g5 >= 400")).splitlines()[1:4] == reason.sentences()
    assert "take output from g2" in cflib.explain("example5", "g4 >= 300", max_change="1%").reason


def test_an_outage_is_named_with_the_line_that_it_overloads():
    """Each of two equal lines can carry 60 MW, and so both only 60 if one may be lost."""
    lines = Branch("a", 0, 1, 100, 60), Branch("b", 0, 1, 100, 60)
    units = Unit("far", 0, 0, 200, (10.0,)), Unit("near", 1, 0, 200, (30.0,))
    grid = cflib.load(Grid("two", ("1", "2"), units, (Load("d", 1, 100.0),), lines, (0.0, 0.0)), outages=["a"])
    reason = cflib.why(grid, "far >= 80")
    assert (reason.causes, reason.extra_cost) == (["line b after the loss of a at its emergency rating"], math.inf)

    units = ThermalUnit("far", 0, 200, 10, bus="1"), ThermalUnit("near", 0, 200, 30, bus="2")
    network = Network(("1", "2"), {"2": 1.0}, tuple(Line(name, "1", "2", 1, 60, 60) for name in "ab"), ("a",))
    reason = cflib.why(Fleet("two", units, (100.0,), network=network), "far >= 80 at 1")
    assert reason.causes == ["line b after the loss of a"] == list(reason.market.binding)


# The factual dispatch of the paper's three-unit figure.
FIGURE = pd.DataFrame(
    {
        "g1": [216.5987, 213.4758, 210.5637, 214.4184, *np.arange(218.3855, 289, 10), 298.1595, 294.3144, 296.1607]
        + [298.4722, 292.7523, 300, 300, 300, 298.8035, 288.8035, 278.8035, 273.7256],
        "g2": [0] * 16 + [28.3493, 58.3493, 48.8775, 46.3711, 42.2857, 30.3458, 10, 0],
        "g3": [0] * 5 + [9.409, 58.5754, 70.3717, 53.7088, 47.0236, 29.3687, 16.1136, 2] + [0] * 11,
    },
    index=pd.RangeIndex(1, 25, name="hour"),
)


@pytest.mark.parametrize("form", ["outputs", "commitments", "file", "file by unit"])
def test_the_papers_figure_is_not_optimal(form, tmp_path):
    schedule = {"outputs": FIGURE, "commitments": FIGURE > 0}.get(form, tmp_path / "operator.csv")
    (FIGURE.T if form == "file by unit" else FIGURE).to_csv(tmp_path / "operator.csv")
    answer = cflib.explain("uc/example", "g2 on at 8", schedule=schedule)
    cost = (FIGURE * [10, 20, 50] + 100 * (FIGURE > 0)).to_numpy().sum() + 2 * 70
    assert answer.factual.cost == pytest.approx(cost, abs=0.5) and answer.factual.commitment.loc[8, "g2"] == 0
    assert answer.status == "already_true" and answer.saving == pytest.approx(
        answer.factual.cost - 80_110.715, abs=0.01
    )
    assert "not optimal" in str(answer).splitlines()[1]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({(3, "g1"): 208.5637}, "the demand at 3"),
        ({(18, "g1"): 302, (18, "g2"): 56.3493}, "the output limits of g1: 302 MW in hour 18"),
        ({(7, "g1"): 228.3855, (7, "g3"): 68.5754}, "the ramp limits of g1"),
        ({(2, "g1"): 208.4758, (2, "g3"): 5}, "the minimum up time of g3"),
        ({(2, "g1"): np.nan}, "row 2: the cell under 'g1' is empty"),
    ],
)
def test_a_schedule_that_breaks_a_rule_is_refused_by_that_rule(edits, message):
    schedule = FIGURE.copy()
    for cell, mw in edits.items():
        schedule.loc[cell] = mw
    with pytest.raises(cflib.CflibError, match=message):
        cflib.why("uc/example", "g2 on at 8", schedule=schedule)


def test_a_grids_schedule(tmp_path):
    optimal = cflib.solve("example5").generation
    optimal.round(1).to_csv(tmp_path / "dispatch.csv")
    answer = cflib.explain("example5", "g5 >= 400", schedule=tmp_path / "dispatch.csv")
    assert (answer.saving, answer.status, round(answer.distance, 3)) == (0, "minimal", 49.966)
    dearer = cflib.solve(cflib.load("example5").changed({("bids", "g4"): 0.0})).generation
    saving = (dearer - optimal) @ [14, 15, 30, 40, 10]
    assert cflib.why("example5", "g5 >= 400", schedule=dearer).saving == pytest.approx(saving) != 0
    for schedule, message in (
        (optimal + [0, 0, 0, -10, 10], "rating of line"),
        (optimal / 2, "balance"),
        (optimal[1:], "lacks g1"),
    ):
        with pytest.raises(cflib.CflibError, match=message):
            cflib.why("example5", "g5 >= 400", schedule=schedule)


def test_again_keeps_the_other_arguments():
    first = cflib.explain("example5", "g5 >= 400", {"d1": 290}, max_change="40%", max_inputs=1)
    for changed in (
        {"freeze": "d3"},
        {"question": "g5 >= 300"},
        {"strict": True},
        {"max_change": 5},
        {"demand": {"d1": 280}},
    ):
        asked = {"question": "g5 >= 400", "demand": {"d1": 290}, "max_change": "40%", "max_inputs": 1} | changed
        fresh, again = cflib.explain("example5", **asked), pickle.loads(pickle.dumps(first)).again(**changed)
        assert (again.status, again.distance) == (
            fresh.status,
            fresh.distance and pytest.approx(fresh.distance, abs=1e-3),
        )
    with pytest.raises(cflib.CflibError, match="Did you mean 'freeze'"):
        first.again(freze="d3")


def test_again_does_not_search_for_what_is_proved(monkeypatch):
    first = cflib.explain("example5", "g5 >= 400")
    monkeypatch.setattr(regions, "search_regions", None)
    again = first.again(freeze="d1")
    assert (again.status, again.distance) == ("minimal", first.distance)


def test_again_does_not_solve_the_factual_fleet_again(trio, monkeypatch):
    first, free, demands = cflib.explain(trio, "mid on at 2"), clearing.Clearing.free, []
    monkeypatch.setattr(
        clearing.Clearing,
        "free",
        lambda self, *more: demands.append(self.market.row_lower[-3:].tolist()) or free(self, *more),
    )
    assert first.again("peak on at 2").distance == pytest.approx(10.01, abs=2e-3)
    assert demands and [60, 90, 70] not in demands
