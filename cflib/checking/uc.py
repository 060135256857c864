"""Does a question hold on a fleet? Decided by fresh solves that share only the market model with the methods."""

from __future__ import annotations

from cflib.cases.fleet import Fleet
from cflib.checking.uc_conflicts import why_infeasible
from cflib.checking.uc_validator import faults
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import Infeasible, SolverFailed
from cflib.markets.uc.outcome import Market, as_market
from cflib.markets.uc.program import market_program
from cflib.memo import Memo
from cflib.program.clearing import Clearing, Optimum, cost_tolerance
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.questions.conditions import Question

_optima = Memo()  # every question solves the factual fleet and then checks it; a changed fleet is a new object


def solve(fleet: Fleet, solver: str | None, deadline: Deadline) -> Market:
    market = check(fleet, (), False, solver, deadline).market
    if market is None:
        raise Infeasible(f"The market of {fleet.name} is infeasible: {why_infeasible(fleet, solver, deadline)}")
    return market


def check(fleet: Fleet, question: Question, strict: bool, solver: str | None, deadline: Deadline) -> Verdict[Market]:
    """The question holds if enforcing it costs nothing; strictly, if also making it fail costs something."""

    def judge(program: ParametricProgram) -> Verdict[Market]:
        def verdict(holds: bool, shown: Optimum, tie: bool = False) -> Verdict[Market]:
            return Verdict(holds, _validated(as_market(fleet, program, shown)), tie, solution=shown.solution)

        clearing = Clearing[Optimum](program, solver, deadline)
        optimum = _optima.get((fleet, solver), lambda: clearing.free(program.base))
        if optimum is None:
            return Verdict(False, None)
        no_dearer = optimum.cost + cost_tolerance(optimum.cost)
        shown = optimum if clearing.met_by(optimum) else clearing.meeting(program.base, no_dearer)
        if shown is None or not question:
            return verdict(shown is not None, optimum)
        other = optimum if clearing.failed_by(optimum) else clearing.failing(program.base, no_dearer)
        return verdict(False, other) if strict and other else verdict(True, shown, tie=other is not None)

    return with_all_rows(market_program(fleet, question, deadline=deadline), judge)


def _validated(market: Market) -> Market:
    if found := faults(market.case, market.operation, market.cost):
        raise SolverFailed(f"The solver's schedule of {market.case.name} is not valid: {found[0]}.")
    return market
