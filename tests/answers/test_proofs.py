"""Questions on limits, at extreme scales, and with failures on the way."""

import subprocess
import sys
from dataclasses import replace

import highspy
import pytest

import cflib
from cflib.answers.explanation import Failure
from cflib.errors import SolverFailed, SolverUnavailable
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.methods import few_inputs
from cflib.methods.choice import METHODS
from cflib.methods.problem import Outcome
from cflib.methods.regions import regions, warm
from cflib.methods.regions.compiled import Entry
from cflib.wording import number
from tests.methods.relations import faults


@pytest.mark.parametrize(
    ("case", "question", "vary", "distance"),
    [
        ("example5", "g4 >= 500 and price 1 <= 15", "demand", 196.619),
        ("case5", "g4 >= 1067 and price 1 <= 16", "demand", 78.801),
        ("example5", "g1 <= 0 and price 1 <= 18", "capacity", 500),
    ],
)
def test_a_price_joined_to_a_quantity_at_its_limit(case, question, vary, distance):
    answer = cflib.explain(case, question, vary=vary)
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(distance, abs=1e-3))


@pytest.mark.parametrize("method", ["anytime", "decomp"])
def test_a_fleet_of_kilowatts(method):
    units = ThermalUnit("main", 0.002, 0.010, bid=100), ThermalUnit("backup", 0.001, 0.005, bid=300)
    answer = cflib.explain(Fleet("small", units, (0.006, 0.009, 0.007)), "backup on at 2", method=method)
    assert answer.status == "minimal" and answer.lower_bound <= 0.001 + 1e-12 and 0.001 < answer.distance < 0.001002
    assert "(from 0.009 to 0.010001)" in str(answer)


def test_bids_in_millions():
    units = ThermalUnit("cheap", 0, 100, bid=700_000), ThermalUnit("dear", 0, 100, bid=1_200_000)
    answer = cflib.explain(Fleet("rupiah", units, (60.0,)), "dear >= 10 at 1", vary="bids")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(500_000))


def test_a_cap_of_ours_is_named():
    units = ThermalUnit("base", 0, 100, bid=10), ThermalUnit("dear", 0, 1, bid=20, no_load_cost=1e7)
    answer = cflib.explain(Fleet("f", units, (60.0,)), "dear on at 1", vary="bids", only="dear")
    assert answer.status == "unknown" and "cflib's cap" in answer.reason and answer.lower_bound <= 1e7 + 10


def test_the_margin_alone_makes_nothing_impossible(trio):
    answer = cflib.explain(trio, "peak on at 2", max_change=10.005)
    assert answer.status == "minimal" and 10 < answer.distance <= 10.005
    assert cflib.explain(trio, "peak on at 2", margin=1).lower_bound <= 10


def test_a_unit_without_limits_has_none():
    units = Unit("grid", 0, -float("inf"), float("inf"), (10.0,)), Unit("dear", 0, 0, 50, (20.0,))
    grid = Grid("one bus", ("1",), units, (Load("d", 0, 30.0),), (), (0.0,))
    assert cflib.explain(grid, "dear >= 5").status == "impossible"


@pytest.mark.parametrize(
    ("value", "text"), [(1234.5678, "1,234.568"), (0.0100012, "0.010001"), (2e-6, "2e-06"), (1e-12, "0")]
)
def test_numbers_keep_their_digits(value, text):
    assert number(value) == text


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "failure"),
    [
        (SolverFailed("no solution"), Failure.SOLVER_FAILED),
        (SolverUnavailable("too large for this licence"), Failure.SOLVER_UNAVAILABLE),
        (ZeroDivisionError(), Failure.OTHER),
    ],
    ids=repr,
)
def test_a_failure_after_a_checked_answer_keeps_it(monkeypatch, error, failure):
    search = regions.search_regions
    assert cflib.explain("example5", "g5 >= 400").failure is None
    monkeypatch.setattr(regions, "search_regions", lambda problem: failing(error)(search(problem)))
    answer = cflib.explain("example5", "g5 >= 400", alternatives=1)
    assert (answer.status, answer.lower_bound, answer.distance) == ("found", 0, pytest.approx(49.966, abs=1e-3))
    assert answer.failure is failure and "The search failed" in str(answer) and "d3 up by 49.966" in str(answer)


@pytest.mark.parametrize("step", ["cflib.markets.dc.text.changes.describe", "cflib.report.answer.find_why"])
def test_the_text_outlasts_a_failed_solve_but_hides_no_bug(monkeypatch, step):
    monkeypatch.setattr("cflib.markets.dc.edge._at_the_edge", failing(SolverFailed("no solution")))
    answer = cflib.explain("example5", "g5 >= 400")
    monkeypatch.setattr(step, failing(SolverFailed("no solution")))
    assert "no solution" in str(answer) and "d3 up by 49.966" in str(answer)
    monkeypatch.setattr(step, failing(ZeroDivisionError()))
    with pytest.raises(ZeroDivisionError):
        str(answer)


def test_the_default_history_is_sampled_around_the_cases_own_demand():
    grid = cflib.load("example5")
    given = {"demand": grid.demand * 0.6, "method": "knn"}
    sampled, own = (cflib.explain(grid, "g5 >= 400", history=h, **given) for h in (None, cflib.solve_history(grid)))
    assert sampled.status == own.status and sampled.distance == own.distance is not None


def test_few_inputs_goes_on_when_a_node_runs_out_of_time(trio, monkeypatch):
    from cflib.methods.anytime import anytime

    run, limit = anytime.anytime, few_inputs._NODE_SHARE

    def slow_unless_single(problem):
        monkeypatch.setattr(few_inputs, "_NODE_SHARE", limit)
        return run(problem) if len(problem.inputs) == 1 else Outcome()

    monkeypatch.setattr(few_inputs, "_NODE_SHARE", 0.0)
    monkeypatch.setattr(anytime, "anytime", slow_unless_single)
    answer = cflib.explain(trio, "peak on at 2", max_inputs=1)
    assert (answer.status, answer.changes.index.tolist()) == ("found", [2])


def test_a_rating_of_zero_is_explained():
    units = Unit("far", 0, 0, 50, (10.0,)), Unit("near", 1, 0, 50, (20.0,))
    grid = Grid("two buses", ("1", "2"), units, (Load("d", 1, 30.0),), (Branch("1-2", 0, 1, 100, 40),), (0.0, 0.0))
    answer = cflib.explain(grid, "far <= 0", vary="ratings")
    assert answer.changes["counterfactual"].item() < 1e-4 and any("0 means no limit" in note for note in answer.notes)


def test_a_unit_that_is_off_starts_from_nothing():
    units = ThermalUnit("coal", 0, 100, bid=10, startup_mw=30, initially_on=False), ThermalUnit("gas", 0, 100, bid=50)
    fleet = Fleet("f", units, (70.0,))
    assert cflib.solve(fleet).cost == pytest.approx(30 * 10 + 40 * 50)
    assert cflib.explain(fleet, "coal >= 50 at 1").status == "impossible"
    assert cflib.solve(replace(fleet, limits_first_start=False)).cost == pytest.approx(700)


def test_the_users_own_highs_may_choose_its_threads():
    for threads in (2, 3):
        assert cflib.solve("example5").cost > 0
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_code_compiles_without_a_folder_for_its_cache():
    """Code that has no file has no folder either."""
    code = "from cflib.methods.jit import kernels; print(kernels()(lambda x: x + 1)(1))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "2"


@pytest.mark.parametrize(("question", "distance"), [("price 1 <= 15", 5), ("price 1 >= 16", 6), ("price 1 <= 4", 22)])
@pytest.mark.parametrize("order", [1, -1])
def test_bids_where_the_price_is_a_range(question, distance, order):
    """The cheap unit is just full, so every price from its bid to the next is valid, and all must meet the question."""
    units = (Unit("cheap", 0, 0, 40, (10.0,)), Unit("dear", 0, 0, 40, (20.0,)))[::order]
    answer = cflib.explain(Grid("one bus", ("1",), units, (Load("d", 0, 40.0),), (), (0.0,)), question, vary="bids")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(distance, abs=1e-3))


def test_a_tiny_grid_is_answered_without_compiling():
    code = "import sys, cflib; print(cflib.explain('example5', 'g5 >= 400').status, 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "minimal False\n"


def test_the_search_as_python_keeps_the_relations(monkeypatch):
    monkeypatch.setattr(warm, "_compile", lambda: None)
    monkeypatch.setattr(Entry, "ready", False)
    assert [fault for seed in range(25) for fault in faults("dc", seed)] == []


def test_the_search_as_python_gives_the_distances_of_the_compiled_one(monkeypatch):
    requests = [("g5 >= 400", {}), ("price 4 <= 30", {"vary": "ratings"}), ("g4 >= 300", {"vary": "bids"})]
    METHODS["dc"]["regions"].load()
    expected = [cflib.explain("example5", question, **options).distance for question, options in requests]
    monkeypatch.setattr(Entry, "ready", False)
    before = Entry.interpreted_seconds
    assert [cflib.explain("example5", each, **options).distance for each, options in requests] == pytest.approx(
        expected
    )
    assert Entry.interpreted_seconds > before
