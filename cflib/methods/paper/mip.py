"""`mip` and `mip+cut`: complementarity by big-M constraints (9), sized from a history."""

from __future__ import annotations

from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.methods.faces import settle
from cflib.methods.paper.kkt import SOLVER_SHARE, add_proposition1, kkt_model, sides_of
from cflib.methods.problem import Outcome, Problem
from cflib.program.optimality import add_big_m
from cflib.program.program import Program
from cflib.program.pyomo_models import solve_model
from cflib.types import Floats
from cflib.wording import number

_SAFETY_FACTOR = 10
_REACHED_MW = 1e-6
_INTEGRALITY = 1e-6  # at 1e-8 and a big-M of 3e5, HiGHS reports optima that are none
_EXCLUDED = "The model has no solution, but its history may be what excludes one. Use method 'regions'."
_ON_BIG_M = "A dual sits on its big-M of {} $/MWh, so a nearer answer may be cut off."


def mip(problem: Problem, cuts: bool = False) -> Outcome:
    if not problem.past:
        return Outcome(reason="The history is empty.")
    lp, (past_values, past_duals) = problem.program.complete(), problem.past.solutions()
    widths = lp.upper - lp.lower
    dual_big_m = _SAFETY_FACTOR * float(np.abs(past_duals[:, widths > 0]).max(initial=0.0))
    model = kkt_model(lp, problem.inputs)
    if any(widths[limit] == np.inf for limit, _ in model.inequalities):
        raise CflibError("A unit has a limit on one side only, which leaves no big-M. Use method 'regions' or 'sos1'.")
    add_big_m(model, widths, np.full(len(widths), dual_big_m))
    if cuts:
        _fix_constant_limits(model, lp, past_values)
    if problem.proposition1:
        add_proposition1(model, problem)
    deadline = problem.deadline.share(SOLVER_SHARE)
    solution = solve_model(model, problem.solver or "highs", deadline, tolerance=_INTEGRALITY)
    if solution.objective is None:
        return Outcome(reason=_EXCLUDED if solution.status == "infeasible" else None)

    values, _ = settle(problem, lp, sides_of([at for at in model.inequalities if model.binds[at].value > 0.5], lp))
    on_big_m = any(multiplier.value > dual_big_m * (1 - 1e-6) for multiplier in model.multiplier.values())
    converged = solution.status == "optimal" and values is not None
    dual_big_m /= lp.scale.price
    notes = (_ON_BIG_M.format(number(dual_big_m)),) * on_big_m
    return Outcome(values, converged=converged, notes=notes, details={"dual_big_m": dual_big_m})


def mip_with_cuts(problem: Problem) -> Outcome:
    return mip(problem, cuts=True)


def _fix_constant_limits(model: Any, lp: Program, past_values: Floats) -> None:
    """Section IV-C: a limit that bound in every past scenario, or in none, stays so."""
    for limit, side in model.inequalities:
        reached = np.abs(past_values[:, limit] - (lp.upper if side > 0 else lp.lower)[limit]) <= _REACHED_MW
        if reached.all() or not reached.any():
            model.binds[limit, side].fix(int(reached.all()))
