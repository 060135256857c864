"""The method: an exact walk if one input may move, and else a search that takes its bound from the relaxation."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cflib.errors import SolverFailed
from cflib.methods.outward.market import Start
from cflib.methods.outward.search import OutwardSearch
from cflib.methods.outward.walk import walk
from cflib.methods.problem import Outcome, Problem
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.relaxation import Relaxation

_NOTHING_FOUND = "The outward search found no answer, which proves nothing. With one input in `only`, it is exact."


def outward(problem: Problem) -> Outcome:
    return with_all_rows(problem.program, partial(_outward, problem))


def _outward(problem: Problem, lp: ParametricProgram) -> Outcome:
    start = Start.of(lp)
    bound = 0.0 if start.can_be_granted else _nearest_feasible(problem, start)
    if bound >= problem.radius:
        return Outcome(lower_bound=bound, converged=True)
    problem.report(bound)
    if len(problem.inputs) == 1:
        outcome = walk(problem, start)
        return replace(outcome, lower_bound=max(outcome.lower_bound, bound))
    search = OutwardSearch(problem, start)
    while not search.exhausted and not problem.deadline.passed and search.radius > bound + Outcome.tolerance:
        search.step()
    return Outcome(
        search.values,
        bound,
        converged=search.radius <= bound + Outcome.tolerance,
        details={"first_answer_seconds": search.found_at},
        reason=_NOTHING_FOUND if search.exhausted and search.values is None else None,
    )


def _nearest_feasible(problem: Problem, start: Start) -> float:
    """The distance at which any solution meets the question, cheapest or not."""
    lp = start.free.lp
    relaxation = LinearProgram(Relaxation(lp, problem.inputs).program, grid=lp, start=start.basis)
    with suppress(SolverFailed):
        return relaxation.objective if relaxation.solve() else math.inf
    return 0.0
