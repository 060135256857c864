"""Claims about small grids whose right values are known by hand: ties, causes and ranges of prices."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import cflib
from cflib.markets.dc.grid import Branch, Grid, Link, Load, Unit
from cflib.program.linear import LinearProgram
from cflib.program.program import Program
from tests.oracles.dc_angles import AngleOracle

GRIDS = Path(__file__).with_name("grids")
INF = math.inf


def two_buses(demand=100.0, branches=(), links=(), far=(0, 200), near=(0, 200)):
    """A cheap unit at bus 1, and a dear one beside the load at bus 2."""
    units = Unit("far", 0, *far, (10.0,)), Unit("near", 1, *near, (50.0,))
    return Grid("two", ("1", "2"), units, (Load("d", 1, demand),), branches, (0.0, 0.0), links)


@pytest.mark.parametrize("constant", [-500.0, 0.0, 500.0])
def test_another_objective_has_no_constant(constant):
    program = Program(np.ones(1), sp.csr_array([[1.0]]), np.array([0.0, 2]), np.array([9.0, 5]), offset=constant)
    solver = LinearProgram(program)
    assert solver.solve() and solver.objective == 2 + constant
    assert solver._least_violation() == 0
    assert solver.minimum(-np.ones(1)) == -5


def test_twins_with_a_constant_cost_tie():
    strict = cflib.explain(GRIDS / "twins.m", "g1 >= 40", strict=True)
    assert (strict.status, strict.distance) == ("minimal", pytest.approx(50, abs=1e-3))
    plain = cflib.explain(GRIDS / "twins.m", "g1 >= 40")
    assert (plain.status, plain.tie) == ("already_true", True)


def test_the_constant_of_a_piecewise_cost_makes_no_tie():
    answer = cflib.explain(GRIDS / "stepped_twins.m", "g3 >= 25", strict=True)
    assert (answer.status, answer.tie) == ("already_true", False)


def test_an_outage_that_does_not_move_a_flow_still_limits_it():
    grid = cflib.load(GRIDS / "radial.m", outages=["2-3"], emergency=1.5)
    both = ["line 1-2 after the loss of 2-3 at its emergency rating", "line 1-2 at its rating"]
    assert cflib.why(grid, "g1 >= 60").causes == both
    assert cflib.why(grid, "g1 >= 45").causes == both[1:]


def test_a_dc_line_is_a_cause():
    reason = cflib.why(GRIDS / "dc_link.m", "price 2 <= 30")
    assert reason.causes == ["DC line dc 1-2 at its maximum"] and "The grid is the cause" in str(reason)
    assert "the limits of DC lines" in str(cflib.why(GRIDS / "dc_link.m", "price 2 <= 5"))


@pytest.mark.parametrize(
    ("link", "causes"),
    [
        (Link("k", 1, 0, -30, 30), ["DC line k at its minimum"]),
        (Link("k", 1, 0, 0, 30), ["DC line k at its minimum"]),
        (Link("k", 1, 0, 0, 30, loss_fraction=0.1), []),
        (Link("k", 0, 1, 0, 30, loss_fraction=0.1, bid=2), ["DC line k at its maximum"]),
    ],
)
def test_a_dc_line_runs_backwards_only_without_losses(link, causes):
    assert cflib.why(two_buses(links=(link,)), "far >= 60").causes == causes


def test_a_cause_is_found_where_dropping_every_limit_leaves_no_optimum():
    branches = Branch("a", 0, 1, 100, 30), Branch("b", 1, 2, 100, 80)
    ends = (("far", 0, 10.0), ("near", 2, 50.0))
    units = tuple(Unit(name, bus, -INF, INF, (bid,)) for name, bus, bid in ends)
    grid = Grid("three", ("1", "2", "3"), units, (Load("d", 2, 100.0),), branches, (0.0,) * 3)
    assert cflib.why(grid, "far >= 60").causes == ["line a at its rating"]
    beyond = cflib.why(grid, "price 3 <= 5")
    assert beyond.causes == [] and "the market would have no cheapest dispatch" in str(beyond)


def test_a_price_without_a_lower_end():
    reason = cflib.why(GRIDS / "at_minimum.m", "price 1 >= 10")
    (local,) = reason.prices
    assert local.price_range == pytest.approx((-INF, 10)) and local.by_line == {} and reason.details() == []
    assert "the price at bus 1 is not unique (at most 10 $/MWh, with no lower end)" in str(reason)
    saved = json.loads(json.dumps(reason.to_dict(), allow_nan=False))["prices"][0]
    assert (saved["price"], saved["price_range"]) == (None, [None, pytest.approx(10)])
    assert "its bus is not unique (at most 10 $/MWh" in str(cflib.why(GRIDS / "at_minimum.m", "g1 >= 30"))


@pytest.mark.parametrize(
    ("demand", "limits", "ends", "words"),
    [
        (100, {}, (10, 10), "Prices run from 10 to 10 $/MWh."),
        (200, {}, (10, 50), "(between 10 and 50 $/MWh)"),
        (400, {}, (50, INF), "(at least 50 $/MWh, with no upper end)"),
        (0, {}, (-INF, 10), "(at most 10 $/MWh, with no lower end)"),
        (30, {"far": (10, 10), "near": (20, 20)}, (-INF, INF), "(any value, with no lower or upper end)"),
    ],
)
def test_solve_says_the_range(demand, limits, ends, words):
    market = cflib.solve(two_buses(demand, (Branch("a", 0, 1, 100),), **limits))
    assert market.price_range("2") == pytest.approx(ends) and words in str(market)


def test_an_answer_says_the_range_that_it_starts_from():
    answer = cflib.explain(two_buses(200, (Branch("a", 0, 1, 100),)), "price 2 <= 20")
    assert "price at bus 2 goes from a range (between 10 and 50 $/MWh) to 10 $/MWh" in str(answer)
    assert "another valid price is not" in str(answer)
    for drawing, words in ((answer.plot(), "10.00 to "), (answer.plot_path(), "between 10 and 50")):
        assert any(words in text.get_text() for axes in drawing.axes for text in axes.texts)


def test_an_operators_schedule_has_the_markets_prices():
    grid = two_buses(200, (Branch("a", 0, 1, 100),))
    reason = cflib.why(grid, "price 2 <= 20", schedule={"far": 150, "near": 50})
    assert reason.market.price_range("2") == pytest.approx((10, 50))


def test_twin_lines_share_one_part_of_the_price():
    (local,) = cflib.why(two_buses(100, (Branch("a", 0, 1, 100, 30), Branch("b", 0, 1, 100, 30))), "far >= 80").prices
    assert local.by_line == {"line a together with line b": pytest.approx(-40)} and local.open_part is None


@pytest.mark.parametrize("quadratic", [0.0, 1e-4])
def test_in_the_five_bus_example_one_price_has_no_upper_end(quadratic):
    grid = cflib.load("example5")
    grid = replace(grid, units=(replace(grid.units[0], quadratic=quadratic), *grid.units[1:]))
    market, oracle = cflib.solve(grid), AngleOracle(grid)
    for bus in grid.buses:
        assert market.price_range(bus) == pytest.approx(oracle.price_range(bus), abs=1e-3)
    assert [bus for bus in grid.buses if not market.price_range(bus).unique] == ["2"]


def test_limits_after_outages_may_be_all_that_bounds_the_market():
    branches = tuple(Branch(name, 0, 1, 100, emergency_mw=60) for name in "ab")
    grid = two_buses(100, branches, far=(-INF, INF), near=(-INF, INF)).with_outages("lines", None)
    assert cflib.solve(grid).generation.tolist() == pytest.approx([60, 40])
    answer = cflib.explain(grid, "near >= 50")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(10, abs=1e-3))
