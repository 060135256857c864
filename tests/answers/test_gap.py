"""Markets that are solved only to a gap."""

import json
from dataclasses import replace

import pytest

import cflib
from cflib.checking.fresh import back_end
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.power.parser import as_question
from cflib.markets.uc.program import as_solution, market_program, unit_columns
from cflib.program import staged
from cflib.program.solvers import Solution, solve_program
from cflib.protocol.solving import SolveOptions


def test_an_answer_within_a_gap_is_found_says_so_and_checks(trio, tmp_path):
    exact, rough = (cflib.explain(trio, "mid on at 2", gap=gap) for gap in (None, 0.01))
    assert (exact.status, exact.gap, rough.status, rough.gap) == ("minimal", 0, "found", 0.01)
    assert rough.lower_bound <= exact.distance == pytest.approx(rough.distance, abs=0.013)
    assert "within a gap of 1 %" in str(rough) and rough.counterfactual.gap <= 0.01
    rough.save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", trio).holds
    saved = json.loads((tmp_path / "answer.json").read_text())
    (tmp_path / "answer.json").write_text(json.dumps(saved | {"question": "mid on at 1 and peak on at 1"}))
    assert not cflib.check(tmp_path / "answer.json", trio).holds


def poor_solver(monkeypatch, fleet, unit, hours):
    """Whenever a gap is allowed, it returns the best schedule that has this unit on in these hours."""
    program = market_program(fleet)
    columns = unit_columns(program, "on", fleet)[fleet.names.index(unit), [hour - 1 for hour in hours]]

    def solve(program, *arguments, gap, **settings):
        found = solve_program(program.bounded(columns, 1, 1) if gap > 1e-3 else program, *arguments, **settings)
        return replace(found, bound=found.bound * 0.97) if gap > 1e-3 else found

    monkeypatch.setattr(staged, "solve_program", solve)


def test_a_gap_does_not_excuse_a_unit_that_a_nearby_schedule_drops(trio, monkeypatch):
    poor_solver(monkeypatch, trio, "peak", [2])
    assert cflib.solve(trio, gap=0.05).commitment.loc[2, "peak"] == 1
    assert not back_end(trio, SolveOptions(gap=0.05)).check(as_question("peak on at 2")).holds


def test_a_gap_does_not_excuse_it_against_a_known_schedule_either(trio, monkeypatch):
    """On at all hours, it can be dropped at 1 only by dropping it far away too."""
    slow = replace(trio.units[2], min_up_hours=6, min_down_hours=6, initially_on=True)
    fleet, question = replace(trio, units=(*trio.units[:2], slow), demand_mw=(60.0,) * 6), as_question("peak on at 1")
    known = [as_solution(fleet, cflib.solve(fleet).commitment.to_numpy().T)]
    poor_solver(monkeypatch, fleet, "peak", range(1, 7))
    assert back_end(fleet, SolveOptions(gap=0.05)).check(question).holds
    assert not back_end(fleet, SolveOptions(gap=0.05)).check(question, known=known).holds


def test_a_solve_that_runs_out_of_time_states_its_gap_or_gives_advice(trio, monkeypatch):
    def stopped(program, solver, deadline, **settings):
        found = solve_program(program, solver, Deadline(), **settings)
        return replace(found, status="stopped", bound=found.objective * 0.997)

    monkeypatch.setattr(staged, "solve_program", stopped)
    market = cflib.solve(trio, time_limit=0.9)
    assert market.gap == pytest.approx(0.003) and "within 0.3 % of the optimum" in str(market)
    answer = cflib.explain(trio, "mid on at 2", time_limit=0.9)
    assert answer.status == "unknown" and "within 0.3 %" in answer.reason and "gap=0.01" in answer.reason
    monkeypatch.setattr(staged, "solve_program", lambda *_, **__: Solution("stopped"))
    with pytest.raises(OutOfTime, match="market='simple'"):
        cflib.solve(trio, time_limit=0.9)


@pytest.mark.parametrize("gap", [-1e-3, 1, "1%"])
def test_a_gap_is_a_share(trio, gap):
    with pytest.raises(cflib.CflibError, match="share of the cost"):
        cflib.solve(trio, gap=gap)
