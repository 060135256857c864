"""`sos1`: the optimality conditions, with each slack and its multiplier in a special ordered set."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.methods.kkt import SOLVER_SHARE, add_proposition1, kkt_model, sides_of
from cflib.dc.model import MarketLP, market_model
from cflib.dc.settle import edge_notes, settle
from cflib.inputs import Inputs
from cflib.problem import Outcome, Problem
from cflib.solvers import solve_model

_REACHED_MW = 1e-7
_UNPROVED = "Proposition 1 can cut off the nearest answer on a grid, so the solver's bound proves nothing."


def sos1_model(lp: MarketLP, inputs: Inputs) -> Any:
    model = kkt_model(lp, inputs)
    model.complementarity = pyo.SOSConstraint(
        model.inequalities, rule=lambda m, *limit: [m.slack[limit], m.multiplier[limit]], sos=1
    )
    return model


def run(problem: Problem[Grid, Dispatch]) -> Outcome:
    market = market_model(problem.case, problem.question, problem.inputs.keys)
    lp = market.lp
    model = sos1_model(lp, problem.inputs)
    if problem.proposition1:
        add_proposition1(model, market, problem)
    solution = solve_model(model, problem.solver or "scip", problem.deadline.share(SOLVER_SHARE))

    values = None
    if solution.objective is not None:
        # When bids move the answer is a tie, and the limits that are merely reached say which side of it is meant.
        least = _REACHED_MW if lp.cost_shift.nnz else 0.0
        binding = [at for at in model.inequalities if model.slack[at].value < max(model.multiplier[at].value, least)]
        values = settle(problem, lp, sides_of(binding, lp))
    notes = edge_notes(problem, lp, values) + ((_UNPROVED,) if problem.proposition1 else ())
    return Outcome(values, 0.0 if problem.proposition1 else solution.bound, solution.status != "stopped", notes)
