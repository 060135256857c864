"""The outward search on grids: against the region search, and against grids that are worked out by hand."""

from dataclasses import replace

import pytest

import cflib
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from cflib.methods.regions import regions


@pytest.mark.parametrize("quadratic", [0.0, 0.01])
@pytest.mark.parametrize(("vary", "name", "change"), [("demand", "far", 70), ("ratings", "a-b", -50)])
def test_congestion_calls_on_the_unit_behind_the_line(quadratic, vary, name, change):
    units = Unit("cheap", 0, 0, 900, (10,), quadratic=quadratic), Unit("dear", 1, 0, 100, (50,))
    loads = Load("near", 0, 100.0), Load("far", 1, 30.0)
    grid = Grid("two", ("a", "b"), units, loads, (Branch("a-b", 0, 1, 1000, 80.0),), (0.0, 0.0))
    if vary == "ratings":
        grid = replace(grid, loads=(loads[0], Load("far", 1, 50.0)))
    answer = cflib.explain(grid, "dear >= 20", vary=vary, method="outward")
    assert answer.status == ("minimal" if vary == "ratings" else "found")  # one rating, but two loads
    assert answer.changes["change"].to_dict() == pytest.approx({name: change}, abs=1e-3)


def ten_more(grid):
    order = cflib.solve(grid).merit_order().query("mw + 10 < max_mw")
    return [f"{unit} >= {mw + 10}" for unit, mw in order["mw"].items()]


@pytest.mark.parametrize(
    "options", [{}, {"max_change": "40%"}, {"strict": True}, {"keep_total": True}, {"vary": "bids"}], ids=str
)
def test_it_comes_near_the_region_search(options, monkeypatch):
    grid = cflib.load("case118")
    question = ten_more(grid)[0]
    exact = cflib.explain(grid, question, **options)
    answer = cflib.explain(grid, question, method="outward", **options)
    assert exact.status == "minimal"
    assert answer.lower_bound - 1e-3 <= exact.distance <= answer.distance + 1e-3 <= 1.1 * exact.distance
    monkeypatch.setattr(regions, "_LARGE_BYTES", 0)  # there it gives the first answer
    assert cflib.explain(grid, question, **options).lower_bound == pytest.approx(exact.distance, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "outages"), [("case118", {}), ("pglib_opf_case39_epri", {"outages": "lines", "emergency": 1.5})]
)
def test_the_walk_proves_what_the_region_search_proves(case, outages):
    grid, statuses = cflib.load(case, **outages), set()
    for question in ten_more(grid)[:2]:
        own_bid = {"vary": "bids", "only": question.split()[0]}
        for options in (own_bid, own_bid | {"strict": True}, {"only": grid.demand.idxmax()}, {"only": "d1"}):
            exact, answer = (cflib.explain(grid, question, method=name, **options) for name in ("auto", "outward"))
            assert (answer.status, answer.lower_bound) == (exact.status, pytest.approx(exact.lower_bound, abs=1e-3))
            statuses.add(answer.status)
    assert statuses == {"minimal", "impossible"}


def test_the_walk_finds_a_question_that_holds_on_a_short_stretch_only():
    units = Unit("first", 0, 0, 500, (10,)), Unit("second", 0, 0, 100, (20,))
    grid = Grid("one", ("a",), units, (Load("d", 0, 3.0),), (), (0.0,))
    answer = cflib.explain(grid, "second >= 77 and second <= 77.00001", method="outward")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(574, abs=1e-4))
