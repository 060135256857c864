"""Emergency ratings, parallel circuits and the costs that pandapower misreads, against its own power flow and OPF."""

import copy
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import cflib
from cflib.files.nets.tables import empty_net
from cflib.files.sources import load_net
from cflib.markets.dc.validator import faults
from tests.files.samples import add_trafo, add_trafo3w, same_tables, triangle

TESTS = Path(__file__).parents[1]
ONLY_RATE_C = TESTS / "answers/grids/only_rate_c.m"
KA_FOR_100_MW = 100 / (110 * math.sqrt(3))
FLEXIBLE = {"controllable": True, "min_p_mw": 0, "max_p_mw": 100}


def town(*circuits, **loadings):
    """A load of 150 MW with a dear unit, fed by a cheap one over lines whose circuits carry 100 MW each."""
    net = empty_net()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, name="cheap", min_p_mw=0, max_p_mw=300), "ext_grid", 10)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 0, name="dear", min_p_mw=0, max_p_mw=300), "gen", 50)
    pp.create_load(net, 1, 150, name="town")
    for parallel in circuits:
        pp.create_line_from_parameters(net, 0, 1, 10, 0, 0.4, 0, KA_FOR_100_MW, parallel=parallel)
    net.line = net.line.assign(**loadings or {"max_loading_percent": 100.0})
    return net


@pytest.mark.parametrize(
    ("source", "cost"),
    [
        (lambda: town(1, 1, max_loading_percent_nminus1=120.0), 2700),
        (lambda: ONLY_RATE_C, 5100),
        (lambda: load_net(ONLY_RATE_C), 5100),
        (lambda: town(2), 3500),
        (lambda: town(2, 1), 1500),
        (lambda: town(2, max_loading_percent_nminus1=120.0), 2700),
    ],
)
def test_the_cost_of_security(source, cost):
    assert cflib.solve(cflib.load(source(), outages="lines")).cost == pytest.approx(cost)
    assert cflib.solve(source()).cost == pytest.approx(1500)


def test_a_lone_emergency_rating_is_a_cause_and_no_factor_moves_it():
    grid = cflib.load(ONLY_RATE_C, outages=["1-2"], emergency=1.5)
    assert cflib.solve(grid).cost == pytest.approx(5100)
    assert cflib.why(grid, "g1 >= 100").causes == ["line 1-2#2 after the loss of 1-2 at its emergency rating"]


def test_transformers_have_lone_emergency_ratings_too():
    net = triangle()
    add_trafo(net, parallel=2)
    add_trafo3w(net)
    rated = cflib.load(net).branches
    for table in ("line", "trafo", "trafo3w"):
        net[table]["max_loading_percent_nminus1"] = 1.5 * net[table].pop("max_loading_percent")
    unrated = cflib.load(net).branches
    assert [branch.emergency_mw for branch in unrated] == pytest.approx([1.5 * branch.rating_mw for branch in rated])
    assert {branch.rating_mw for branch in unrated} == {math.inf}


@pytest.mark.parametrize(("lines", "trafos"), [([2, 1, 1], 1), ([3, 2, 1], 2), ([2, 2, 2], 3)])
def test_the_dispatch_just_survives_the_loss_of_a_circuit_in_pandapower(lines, trafos):
    """The first line is rated for its worst current when the dear unit makes 40 MW, so that is what it must make."""
    net = triangle()
    add_trafo(net, parallel=trafos, shift_degree=1.0)
    net.line["parallel"] = lines
    net.trafo["max_loading_percent"] = 0.0
    net.gen["p_mw"] = 40.0
    loadings = []
    for table in ("line", "trafo"):
        for index in net[table].index[net[table].parallel > 1]:
            after = copy.deepcopy(net)
            after[table].at[index, "parallel"] -= 1
            pp.rundcpp(after, numba=False)
            loadings.append(after.res_line.loading_percent[0])
    net.line.at[0, "max_i_ka"] *= max(loadings) / 100
    outages = [branch.name for branch in cflib.load(net).branches if branch.circuits > 1]
    assert cflib.solve(cflib.load(net, outages=outages)).generation["gen0"] == pytest.approx(40)


def test_the_validator_takes_out_one_circuit():
    grid = cflib.load(town(2), outages="lines")
    assert grid.outages == ("0-1",) and grid.notes == (
        "These have several circuits, and an outage is the loss of one: 0-1.",
    )
    assert faults(grid, np.array([100.0, 50.0]), np.array([100.0]), 3500) == []
    (fault,) = faults(grid, np.array([110.0, 40.0]), np.array([110.0]), 3100)
    assert fault == "line 0-1 after the loss of 0-1 is beyond its limit by 10 MW"


def test_circuits_and_lone_emergency_ratings_are_in_the_fingerprint_only_with_outages():
    nets = [town(1, 1, max_loading_percent_nminus1=percent) for percent in (120.0, 130.0)]
    for first, second in (map(cflib.load, nets), (grid := cflib.load(town(2, 1)), with_single_circuits(grid))):
        assert first.fingerprint() == second.fingerprint()
        assert first.with_outages("lines", None).fingerprint() != second.with_outages("lines", None).fingerprint()


def with_single_circuits(grid):
    return replace(grid, branches=tuple(replace(branch, circuits=1) for branch in grid.branches))


def test_an_answer_and_a_history_on_the_earlier_reading_still_open():
    verdict = cflib.check(TESTS / "released/answer-2-dc-outages.json", ONLY_RATE_C)
    assert verdict.holds and any("earlier reading" in note for note in verdict.notes)
    grid = cflib.load(ONLY_RATE_C, outages="lines")
    answer = cflib.explain(grid, "g1 <= 50", method="knn", history=TESTS / "released/history-1-dc-outages.npz")
    assert (answer.status, answer.factual.cost) == ("found", pytest.approx(5100))


@pytest.mark.parametrize("market", ["whole", "simple"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_load_with_a_quadratic_cost(sign, market):
    """It may be written as it is meant, or with the signs that pandapower's OPF needs."""
    net = town(3)
    flexible = pp.create_load(net, 1, 0, name="flex", **FLEXIBLE)
    pp.create_poly_cost(net, flexible, "load", -20, cp2_eur_per_mw2=0.1 * sign, cp0_eur=7 * sign)
    grid = cflib.load(net, market=market)
    solved = cflib.solve(grid)
    if market == "whole":
        assert (solved.generation["flex"], solved.cost) == pytest.approx((-50, 1257))
    else:
        assert solved.cost == pytest.approx(1257, rel=1e-3)
    assert any("counts as it is written" in note for note in grid.notes) == (sign > 0)


def test_the_applied_net_serves_the_flexible_load():
    net = town(3)
    pp.create_poly_cost(net, pp.create_load(net, 1, 0, name="flex", **FLEXIBLE), "load", -20, cp2_eur_per_mw2=0.1)
    answer = cflib.explain(net, "flex <= -70", vary="bids", only="flex")
    with pytest.warns(UserWarning, match="flex have the opposite sign"):
        applied = answer.apply(net)
    assert cflib.load(applied).fingerprint() == answer.changed_case.fingerprint()
    pp.rundcopp(applied)
    assert applied.res_load.p_mw[1] == pytest.approx(70, abs=1e-2)


IDLE = {
    "gen": lambda net: pp.create_gen(net, 1, 0, in_service=False, **FLEXIBLE),
    "gen at a dead bus": lambda net: pp.create_gen(net, pp.create_bus(net, 110, in_service=False), 0, **FLEXIBLE),
    "sgen": lambda net: pp.create_sgen(net, 1, 0, controllable=False),
}


@pytest.mark.parametrize("piecewise", [False, True])
@pytest.mark.parametrize("idle", IDLE)
def test_the_cost_of_an_idle_unit_does_not_reach_another(idle, piecewise):
    net, table = town(3), idle.split()[0]
    net.ext_grid["max_p_mw"] = 200.0
    off = IDLE[idle](net)
    peak = {"gen": pp.create_gen, "sgen": pp.create_sgen}[table](net, 1, 0, name="peak", **FLEXIBLE)
    for index, bid in ((peak, 30), (off, 5)):
        if piecewise:
            pp.create_pwl_cost(net, index, table, [[0, 100, bid]])
        else:
            pp.create_poly_cost(net, index, table, bid)
    untouched = copy.deepcopy(net)
    with pytest.warns(UserWarning, match=f"no cost for {table} {off}:"):
        applied = cflib.explain(net, "peak >= 20").apply(net)
    assert same_tables(net, untouched)
    pp.rundcopp(applied)
    assert applied[f"res_{table}"].p_mw[peak] == pytest.approx(20, abs=1e-2)
