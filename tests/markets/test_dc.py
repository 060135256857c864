import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import cflib
from cflib.markets.dc.grid import Branch, Grid, Link, Load, Unit
from tests.oracles.dc import Oracle, random_grid, randoms


def two_buses(**parts):
    units = (Unit("cheap", 0, 0, 100, (10,)), Unit("dear", 1, 0, 100, (30,)))
    grid = Grid("two", ("a", "b"), units, (Load("town", 1, 50),), (Branch("ab", 0, 1, 100, 20),), (0, 0))
    return replace(grid, **parts)


def test_the_five_bus_example_is_the_papers():
    market = cflib.solve("example5")
    assert market.generation.tolist() == pytest.approx([500, 306.25, 485.86, 14.14, 233.75], abs=0.005)
    assert sum("rating" in limit for limit in market.binding) == 4
    assert market.merit_order().query("skipped").index.tolist() == ["g5", "g2", "g3"]
    history = cflib.solve_history("example5", market.case.demand.to_frame().T)
    assert np.abs(history.outcomes["congestion_prices"]).max() == pytest.approx(53.2, abs=0.05)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(randoms)
def test_cost_flows_and_prices_equal_a_second_model(random):
    grid = random_grid(random, ties=False)
    market, oracle = cflib.solve(grid), Oracle(grid)
    result = oracle.solve()
    assert market.cost == pytest.approx(result.fun)
    assert market.flows.to_numpy() == pytest.approx(oracle.flows[0] @ result.x + oracle.flows[2], abs=1e-6)
    prices = result.equality_duals[0] + result.inequality_duals @ oracle.on_buses
    assert market.prices.to_numpy() == pytest.approx(prices)


def test_pieces_of_a_cost_fill_in_order():
    stepped = Unit("cheap", 0, 5, 100, (1, 10, 40), (2, 12), no_load_cost=7)
    grid = two_buses(units=(stepped, two_buses().units[1]))
    market = cflib.solve(grid)
    assert market.generation.tolist() == pytest.approx([12, 38])
    assert market.cost == pytest.approx(7 + 2 + 100 + 38 * 30)
    assert cflib.explain(grid, "cheap >= 15").changes.loc["town", "change"] == pytest.approx(65, abs=1e-3)
    assert cflib.explain(grid, "cheap >= 15", vary="bids", only="cheap").distance == pytest.approx(10, abs=1e-3)
    assert cflib.explain(grid, "cheap >= 15", vary="capacity").distance == pytest.approx(65, abs=1e-3)
    assert cflib.explain(grid, "cheap >= 15", method="mip").status in ("found", "unknown")


def test_islands_balance_alone_unless_a_dc_line_joins_them():
    apart = two_buses(branches=(), loads=(Load("farm", 0, 5), Load("town", 1, 50)))
    assert cflib.solve(apart).prices.tolist() == [10, 30]
    assert cflib.explain(apart, "cheap >= 8").changes.index.tolist() == ["farm"]
    joined = replace(apart, links=(Link("hvdc", 0, 1, 0, 30, loss_fraction=0.1),))
    assert cflib.solve(joined).generation.tolist() == pytest.approx([35, 23])
    assert cflib.explain(joined, "flow a-b <= 10").distance == pytest.approx(41, abs=1e-3)


def test_units_without_limits():
    grid = two_buses(units=(Unit("grid", 0, -math.inf, math.inf, (10,)), two_buses().units[1]))
    assert cflib.explain(grid, "dear >= 40").distance == pytest.approx(10, abs=1e-3)
    endless = tuple(replace(unit, bus=0, min_mw=-math.inf, max_mw=math.inf) for unit in grid.units)
    with pytest.raises(cflib.CflibError, match="without end"):
        cflib.solve(replace(grid, units=endless, loads=()))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"loads": (Load("town", 1, 500),)}, "demand is 500 MW, and the units give 0 to 200 MW"),
        ({"loads": (Load("town", 1, 150),)}, "not within the line ratings"),
        ({"units": two_buses().units[:1], "branches": ()}, "cut off from all supply at bus b"),
        ({"loads": (Load("town", 1, 150),), "branches": ()}, "on the island of bus b"),
    ],
)
def test_an_infeasible_market_names_its_cause(parts, cause):
    with pytest.raises(cflib.CflibError, match=cause):
        cflib.explain(two_buses(**parts), "cheap >= 1")


def test_shared_work_never_leaks_into_another_grid():
    grid = two_buses()
    assert cflib.explain(grid, "dear >= 40").distance == pytest.approx(10, abs=1e-3)
    wider = replace(grid, branches=(Branch("ab", 0, 1, 100, 45),))
    assert cflib.explain(wider, "dear >= 40").distance == pytest.approx(35, abs=1e-3)
    assert cflib.explain(grid, "dear >= 40", {"town": 30}).distance == pytest.approx(30, abs=1e-3)
    assert cflib.explain(grid, "dear >= 40", weights={"town": 2}).distance == pytest.approx(20, abs=1e-3)
    assert cflib.solve(pickle.loads(pickle.dumps(grid))).cost == cflib.solve(grid).cost == 1100


def test_a_sampled_history_is_seeded_feasible_and_within_range():
    grid = cflib.load("case14")
    history = cflib.solve_history(grid, size=30, seed=4)
    assert history.demand.equals(cflib.solve_history(grid, size=30, seed=4).demand)
    assert not history.demand.equals(cflib.solve_history(grid, size=30, seed=5).demand)
    assert 1.1 < (history.demand / grid.demand).max(axis=None) <= 1.2
    assert history.outcomes["generation"][7] == pytest.approx(cflib.solve(grid, history.demand.iloc[7]).generation)
