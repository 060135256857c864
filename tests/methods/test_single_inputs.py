"""The first answers on a large grid, against the exact search and against a grid that is worked out by hand."""

from dataclasses import replace

import pytest

import cflib
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from cflib.methods.problem import Outcome
from cflib.methods.regions import regions


@pytest.fixture
def only_single_inputs(monkeypatch):
    monkeypatch.setattr(regions, "_LARGE_BYTES", 0)
    monkeypatch.setattr(regions, "_among", lambda *_: Outcome())


@pytest.mark.parametrize("quadratic", [0.0, 0.01])
@pytest.mark.parametrize(("vary", "name", "change"), [("demand", "far", 70), ("ratings", "a-b", -50)])
def test_congestion_calls_on_the_unit_behind_the_line(only_single_inputs, quadratic, vary, name, change):
    units = Unit("cheap", 0, 0, 900, (10,), quadratic=quadratic), Unit("dear", 1, 0, 100, (50,))
    loads = Load("near", 0, 100.0), Load("far", 1, 30.0)
    grid = Grid("two", ("a", "b"), units, loads, (Branch("a-b", 0, 1, 1000, 80.0),), (0.0, 0.0))
    if vary == "ratings":
        grid = replace(grid, loads=(loads[0], Load("far", 1, 50.0)))
    answer = cflib.explain(grid, "dear >= 20", vary=vary)
    assert (answer.status, answer.lower_bound) == ("found", 0)
    assert answer.changes["change"].to_dict() == pytest.approx({name: change}, rel=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"max_change": "40%"}, {"strict": True}, {"vary": "capacity,ratings"}], ids=str
)
def test_the_search_that_follows_ends_at_the_same_distance(options, monkeypatch):
    grid = cflib.load("case118")
    order = cflib.solve(grid).merit_order().query("mw + 10 < max_mw").head(5)
    questions = [f"{unit} >= {mw + 10}" for unit, mw in order["mw"].items()]
    expected = [cflib.explain(grid, question, time_limit=3, **options) for question in questions]
    monkeypatch.setattr(regions, "_LARGE_BYTES", 0)
    for question, exact in zip(questions, expected, strict=True):
        answer = cflib.explain(grid, question, time_limit=3, **options)
        assert answer.lower_bound <= (exact.distance or float("inf")) + 1e-3
        assert exact.lower_bound <= (answer.distance or float("inf")) + 1e-3
    assert any(answer.status == "minimal" for answer in expected)
