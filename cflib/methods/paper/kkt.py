"""The single-level model (8) in Pyomo: the follower's problem is replaced by its optimality conditions.

Complementarity (8d) is stated by special ordered sets or by big-M constraints, as the method chooses.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.methods.problem import Problem
from cflib.program.inputs import Inputs
from cflib.program.optimality import add_optimality_conditions, dot
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

SOLVER_SHARE = 0.97  # of the remaining time; the rest is for settling and checking the answer


def kkt_model(lp: ParametricProgram, inputs: Inputs, asked_shift: Floats | None = None) -> Any:
    """Without angles, an asked flow also depends on the change itself, by `asked_shift`."""
    model = pyo.ConcreteModel()
    add_change(model, inputs)  # (8a), (8f)
    add_optimality_conditions(model, lp, model.change, lp.shift, lp.cost_shift, lp.hessian)  # (8b), (8c), (8g)
    asked = sp.csr_array(lp.asked.rows)
    shift = sp.csr_array((asked.shape[0], len(inputs)) if asked_shift is None else asked_shift)
    model.question = pyo.ConstraintList()  # (8e)
    for row, floor in enumerate(lp.asked.floor):
        # A flow that nothing moves would leave Pyomo a comparison of two numbers.
        model.question.add(dot(asked, row, model.x) + dot(shift, row, model.change) + 0 * model.x[0] >= floor)
    return model


def add_change(model: Any, inputs: Inputs) -> None:
    """`model.change` is within the user's limits, and its weighted l1 norm is the objective."""
    every = range(len(inputs))
    model.rise = pyo.Var(every, bounds=lambda _, at: (0, inputs.upper[at] - inputs.factual[at]))
    model.fall = pyo.Var(every, bounds=lambda _, at: (0, inputs.factual[at] - inputs.lower[at]))
    model.change = pyo.Expression(every, rule=lambda m, at: m.rise[at] - m.fall[at])
    model.distance = pyo.Objective(expr=sum(inputs.weights[at] * (model.rise[at] + model.fall[at]) for at in every))
    if summed := np.flatnonzero(inputs.in_total).tolist():
        model.same_total = pyo.Constraint(expr=sum(model.change[at] for at in summed) == 0)


def add_proposition1(model: Any, problem: Problem) -> None:
    """(11): demand changes by no more than the dispatch does. A norm bounds a norm, so each unit needs a binary."""
    lp, pieces = problem.program, problem.program.where("output")
    if problem.inputs.kinds != {"demand"}:
        raise CflibError("Proposition 1 is about demand. Use vary='demand', or leave proposition1 out.")
    if not np.isfinite(lp.upper[pieces] - lp.lower[pieces]).all():
        raise CflibError("Proposition 1 needs finite limits on every unit. Leave proposition1 out.")
    units = [pieces[lp.labels.element[pieces] == name] for name in dict.fromkeys(lp.labels.element[pieces])]
    every = range(len(units))
    model.more = pyo.Var(every, within=pyo.NonNegativeReals)
    model.less = pyo.Var(every, within=pyo.NonNegativeReals)
    model.goes_up = pyo.Var(every, within=pyo.Binary)
    model.proposition1 = rules = pyo.ConstraintList()
    for at, columns in enumerate(units):
        least, before, most = (float(values[columns].sum()) for values in (lp.lower, problem.factual, lp.upper))
        rules.add(sum(model.x[column] for column in columns.tolist()) - before == model.more[at] - model.less[at])
        rules.add(model.more[at] <= (most - before) * model.goes_up[at])
        rules.add(model.less[at] <= (before - least) * (1 - model.goes_up[at]))
    demand_moved = pyo.quicksum(model.rise.values()) + pyo.quicksum(model.fall.values())
    rules.add(demand_moved <= sum(model.more[at] + model.less[at] for at in every))


def sides_of(binding: Sequence[tuple[int, int]], lp: ParametricProgram) -> np.ndarray:
    sides = np.zeros(len(lp.lower), np.int8)
    for limit, side in binding:
        sides[limit] = side
    return sides
