"""`sos1`: the optimality conditions (8), with each slack and its multiplier in a special ordered set."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cflib.methods.faces import settle
from cflib.methods.paper.kkt import SOLVER_SHARE, add_proposition1, kkt_model, sides_of
from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.dense import condense
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.program.pyomo_models import solve_model

_REACHED_MW = 1e-7
_MOST_SHIFT_FACTORS = 200_000
_UNPROVED = "Proposition 1 can cut off the nearest answer on a grid, so the solver's bound proves nothing."
_GAVE_UP = "The solver gave up before the time limit, with numerical trouble. Try another solver or method."


def sos1(problem: Problem) -> Outcome:
    lp = problem.program.complete()  # a row that is left out could bind at the nearest answer
    model, positions = sos1_model(lp, problem.inputs)
    if problem.proposition1:
        add_proposition1(model, problem)
    deadline = problem.deadline.share(SOLVER_SHARE)
    solution = solve_model(model, problem.solver or "scip", deadline)
    notes: tuple[str, ...] = (_GAVE_UP,) if solution.status == "stopped" and deadline.remaining > 1 else ()
    bound = 0.0 if problem.proposition1 else solution.bound
    problem.report(bound)

    values = None
    if solution.objective is not None:
        # When bids move the answer is a tie, and the limits that are merely reached say which side of it is meant.
        least = _REACHED_MW if lp.cost_shift.nnz else 0.0
        binding = [at for at in model.inequalities if model.slack[at].value < max(model.multiplier[at].value, least)]
        values, _ = settle(problem, lp, sides_of([(positions[limit], side) for limit, side in binding], lp))
    notes += (_UNPROVED,) * problem.proposition1
    return Outcome(values, bound, solution.status != "stopped", notes)


def sos1_model(lp: ParametricProgram, inputs: Inputs) -> tuple[Any, np.ndarray]:
    """The model, and the position in `lp` of each of its limits.

    Solvers are faster and steadier on shift factors than on angles, as long as the dense matrix is small.
    """
    if (lp.matrix.shape[0] - len(lp.angles)) * (lp.columns - len(lp.angles) + len(inputs)) > _MOST_SHIFT_FACTORS:
        model, positions = kkt_model(lp, inputs), np.arange(len(lp.lower))
    else:
        dense, positions = condense(lp, replace(inputs, weights=np.ones(len(inputs))))
        rows, columns = len(dense.shift), positions[: dense.matrix.shape[1]]
        without_angles = replace(
            lp,
            cost=lp.cost[columns],
            hessian=None if lp.hessian is None else lp.hessian[columns],
            matrix=sp.csr_array(dense.matrix[:rows]),
            shift=sp.csr_array(dense.shift),
            lower=np.concatenate([lp.lower[columns], dense.lower[len(columns) : len(positions)]]),
            upper=np.concatenate([lp.upper[columns], dense.upper[len(columns) : len(positions)]]),
            cost_shift=lp.cost_shift[columns],
            asked=lp.asked._replace(rows=dense.matrix[rows:], floor=dense.lower[len(positions) :]),
        )
        model = kkt_model(without_angles, inputs, dense.asked_shift)
    model.complementarity = pyo.SOSConstraint(  # (8d)
        model.inequalities, rule=lambda m, *limit: [m.slack[limit], m.multiplier[limit]], sos=1
    )
    return model, positions
