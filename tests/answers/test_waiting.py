"""Progress, Ctrl-C and the time limit. Nothing here waits on the real clock for its verdict."""

import io
import json
import math
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cflib
from cflib import cli, deadline, progress
from cflib.answers import explaining
from cflib.errors import OutOfTime
from cflib.markets.dc.model import market_model
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.methods.choice import METHODS, Method
from cflib.methods.jit import kernels
from cflib.program.angles import Angles
from cflib.program.lazy import solver_for
from cflib.report import answer as report

NEAREST_MW = 49.966  # of 'g5 >= 400' on example5, by d3
TINY = Fleet("tiny", (ThermalUnit("base", 0, 100, 10), ThermalUnit("peak", 10, 50, 40, 30)), (60, 80, 70))


def with_method(monkeypatch, ending):
    """A search that checks an answer of 60 MW, proves 20 MW, and then ends as it is told."""

    def run(problem):
        assert problem.check(problem.inputs.values({("demand", "d3"): 200.0})).holds
        problem.report(20.0)
        return ending(problem)

    monkeypatch.setattr(Method, "load", lambda *_: run)


def interrupt(*_, **__):
    raise KeyboardInterrupt


class Screen(io.StringIO):
    """Standard error, for which a test can wait."""

    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.searching = terminal, threading.Event()

    def isatty(self):
        return self.terminal

    def write(self, text):
        count = super().write(text)
        if "bound 20 MW" in text:
            self.searching.set()
        return count


@pytest.mark.parametrize("terminal", [False, True])
def test_a_long_search_shows_its_best_distance_its_bound_and_the_time(monkeypatch, terminal):
    screen = Screen(terminal)
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.01)
    with_method(monkeypatch, lambda _: screen.searching.wait(60) and explaining.Outcome())
    threads = threading.active_count()
    assert cflib.explain("example5", "g5 >= 400", time_limit=90).distance == 60
    assert re.search(r"cflib: searching, \d+ of 90 s, best 60 MW, bound 20 MW", screen.getvalue())
    assert ("\r" in screen.getvalue()) == terminal
    assert threading.active_count() <= threads + terminal  # tqdm keeps a monitor


def test_progress_can_be_turned_off_and_a_quick_call_shows_none(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    str(cflib.explain("example5", "g5 >= 400"))
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    shown = []
    monkeypatch.setattr(progress, "_show", lambda *arguments: shown.append(arguments))
    str(cflib.explain("example5", "g5 >= 400", progress=False).again("g5 >= 410"))
    cflib.why("example5", "g5 >= 400", progress=False)
    assert cli.main(["solve", "uc/example", "--no-progress"]) == 0
    assert not shown
    cflib.solve("uc/example")
    assert shown


def test_the_interrupt_carries_the_best_checked_answer(monkeypatch):
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt) as stop:
        with_method(patched, interrupt)
        cflib.explain("example5", "g5 >= 400")
    answer = stop.value.answer
    assert stop.type is KeyboardInterrupt
    assert (answer.status, answer.distance, answer.lower_bound, answer.converged) == ("found", 60, 20, False)
    assert "interrupted" in str(answer)
    assert answer.again().distance == pytest.approx(NEAREST_MW, abs=1e-3)


def test_an_early_interrupt_carries_no_change(monkeypatch):
    monkeypatch.setattr(Method, "load", lambda *_: interrupt)
    with pytest.raises(KeyboardInterrupt) as stop:
        cflib.explain("example5", "g5 >= 400")
    assert (stop.value.answer.status, stop.value.answer.distance) == ("unknown", None)
    monkeypatch.setattr(Method, "load", interrupt)
    with pytest.raises(KeyboardInterrupt) as stop:
        cflib.explain("example5", "g5 >= 400")
    assert stop.value.answer is None


def test_an_interrupt_among_the_alternatives_keeps_the_proved_answer(monkeypatch):
    real = METHODS["dc"]["regions"].load(0)
    searches = iter([real, interrupt])
    monkeypatch.setattr(Method, "load", lambda *_: lambda problem: next(searches)(problem))
    with pytest.raises(KeyboardInterrupt) as stop:
        cflib.explain("example5", "g5 >= 400", alternatives=1)
    assert stop.value.answer.status == "minimal"


@pytest.mark.parametrize("during", ["the search", "the text"])
def test_ctrl_c_prints_and_saves_the_answer_and_exits_with_130(monkeypatch, tmp_path, capsys, during):
    monkeypatch.setattr(report, "find_why", interrupt)
    if during == "the search":
        with_method(monkeypatch, interrupt)
    saved = tmp_path / "answer.json"
    assert cli.main(["explain", "example5", "g5 >= 400", "--save", str(saved)]) == 130
    assert "What has to change: d3 up by" in capsys.readouterr().out
    assert json.loads(saved.read_text())["status"] == ("found" if during == "the search" else "minimal")
    assert cflib.check(saved, "example5").holds


@pytest.mark.parametrize(
    ("case", "question", "options"),
    [
        ("example5", "g5 >= 500", {}),
        (TINY, "peak on at 2", {}),
        (TINY, "peak on at 2", {"vary": "bids"}),
    ],
)
def test_no_bound_that_is_reported_on_the_way_passes_the_answer(monkeypatch, case, question, options):
    bounds = []
    monkeypatch.setattr("cflib.methods.regions.regions._FIRST_VISITS", 1)
    monkeypatch.setattr(explaining._Explaining, "report", lambda _, bound: bounds.append(bound))
    answer = cflib.explain(case, question, **options)
    assert answer.status == "minimal" and 0 < max(bounds) <= answer.distance + 1e-3


def test_the_bound_among_some_of_the_inputs_is_not_that_of_the_question(monkeypatch):
    def run(problem):
        problem.report(1000.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(Method, "load", lambda *_: run)
    with pytest.raises(KeyboardInterrupt) as stop:
        cflib.explain("example5", "g5 >= 400", max_inputs=1)
    assert stop.value.answer.lower_bound == 0


def past_the_cutoff():
    deadline._CUTOFF.set(-math.inf)


def test_a_step_that_never_looks_at_the_deadline_is_cut_off_and_the_answer_stands(monkeypatch):
    def endless(problem):
        past_the_cutoff()
        for _ in range(3):
            solver_for(problem.program).solve()
        raise AssertionError("The solves went on.")

    with_method(monkeypatch, endless)
    answer = cflib.explain("example5", "g5 >= 400")
    assert (answer.status, answer.distance, answer.lower_bound, answer.notes) == ("found", 60, 20, ())
    assert deadline.check_time() == math.inf


def test_every_kind_of_work_that_a_search_is_made_of_heeds_the_cutoff():
    linear = market_model(cflib.load("example5")).program
    quadratic = replace(linear, hessian=np.ones(linear.columns))
    works = [
        solver_for(linear).solve,
        solver_for(quadratic).solve,
        lambda: list(Angles(linear).by_column(linear.matrix)),
        kernels()(lambda: 0),
    ]
    with deadline.enforced(60):
        past_the_cutoff()
        for work in works:
            with pytest.raises(OutOfTime):
                work()


@pytest.mark.parametrize("method", ["anytime", "decomp", "knn"])
def test_what_the_rules_forbid_is_impossible_whatever_the_method_proves(monkeypatch, method):
    held_off = Path(__file__).with_name("held_off.json")
    if method == "decomp":
        monkeypatch.setattr(Method, "load", lambda *_: lambda _: explaining.Outcome())
    options = {"history": cflib.solve_history(held_off, size=2)} if method == "knn" else {"vary": "ratings,demand"}
    answer = cflib.explain(held_off, "g2 on at 1", method=method, **options)
    assert answer.status == "impossible" and "initial state of g2" in answer.reason
    assert "There may be one" not in str(answer)


def test_in_jupyter_the_change_and_the_cause_lead_and_the_detail_is_folded():
    answer = cflib.explain("example5", "g5 >= 400")
    markup = answer._repr_html_()
    in_sight, folded = markup.split("<details", 1)
    change, cause = re.findall("<strong>(.*?)</strong>", markup)
    assert change.startswith("What has to change: d3 up by 49.966 MW") and "line 4-5 at its rating" in cause
    assert change in in_sight and cause in in_sight and "Status minimal" in in_sight
    assert "Forcing it would cost" in folded and "<table" in folded
    assert markup.count("<p") == len(str(answer).splitlines()) - 1  # all but the heading of the detail


def test_a_call_that_outlasts_the_quiet_time_shows_its_progress(monkeypatch):
    shown = threading.Event()
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.1)
    monkeypatch.setattr(progress, "_show", lambda *_: shown.set())
    with progress.showing("waiting"):
        assert shown.wait(30)
