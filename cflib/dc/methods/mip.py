"""`mip` and `mip+cut`: complementarity by big-M constraints (Fortuny-Amat and McCarl), sized from a history."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.methods.kkt import SOLVER_SHARE, add_proposition1, kkt_model, sides_of
from cflib.dc.model import MarketLP, market_model
from cflib.dc.settle import edge_notes, settle
from cflib.errors import CflibError
from cflib.problem import Outcome, Problem
from cflib.solvers import solve_model
from cflib.wording import number

_SAFETY_FACTOR = 10
_REACHED_MW = 1e-6


def run(problem: Problem[Grid, Dispatch], cuts: bool = False) -> Outcome:
    if not problem.history:
        return Outcome(notes=("The history is empty.",))
    market = market_model(problem.case, problem.question, problem.inputs.keys)
    lp = market.lp
    past_values, past_duals = market.recorded(problem.history.outcomes)
    dual_big_m = _SAFETY_FACTOR * float(np.abs(past_duals[:, lp.lower < lp.upper]).max(initial=0.0))
    model = kkt_model(lp, problem.inputs)
    _add_complementarity(model, lp, dual_big_m)
    if cuts:
        _fix_constant_limits(model, lp, past_values)
    if problem.proposition1:
        add_proposition1(model, market, problem)
    solution = solve_model(model, problem.solver or "highs", problem.deadline.share(SOLVER_SHARE))
    if solution.objective is None:
        excluded = ("The model has no solution, but its history may be what excludes one. Use method 'regions'.",)
        return Outcome(notes=excluded if solution.status == "infeasible" else ())

    values = settle(problem, lp, sides_of([at for at in model.inequalities if model.binds[at].value > 0.5], lp))
    notes = edge_notes(problem, lp, values)
    if any(multiplier.value > dual_big_m * (1 - 1e-6) for multiplier in model.multiplier.values()):
        notes += (f"A dual sits on its big-M of {number(dual_big_m)} $/MWh, so a nearer answer may be cut off.",)
    converged = solution.status == "optimal" and values is not None
    return Outcome(values, converged=converged, notes=notes, details={"dual_big_m": dual_big_m})


def run_with_cuts(problem: Problem[Grid, Dispatch]) -> Outcome:
    return run(problem, cuts=True)


def _add_complementarity(model: Any, lp: MarketLP, dual_big_m: float) -> None:
    widths = lp.upper - lp.lower
    if any(widths[limit] == np.inf for limit, _ in model.inequalities):
        raise CflibError("A unit has a limit on one side only, which leaves no big-M. Use method 'regions' or 'sos1'.")
    model.binds = pyo.Var(model.inequalities, within=pyo.Binary)
    model.dual_big_m = pyo.Constraint(
        model.inequalities, rule=lambda m, *at: m.multiplier[at] <= dual_big_m * m.binds[at]
    )
    model.primal_big_m = pyo.Constraint(
        model.inequalities, rule=lambda m, *at: m.slack[at] <= widths[at[0]] * (1 - m.binds[at])
    )


def _fix_constant_limits(model: Any, lp: MarketLP, past_values: Floats) -> None:
    """A limit that bound in every past scenario, or in none, stays so."""
    for limit, side in model.inequalities:
        reached = np.abs(past_values[:, limit] - (lp.upper if side > 0 else lp.lower)[limit]) <= _REACHED_MW
        if reached.all() or not reached.any():
            model.binds[limit, side].fix(int(reached.all()))
