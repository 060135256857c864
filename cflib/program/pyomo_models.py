"""Pyomo models compiled to matrices.

So every solver sees the same numbers, translation counts against the deadline, and hot loops can skip Pyomo.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from cflib.deadline import Deadline
from cflib.program.program import Program
from cflib.program.solvers import Solution, solve_program


def solve_model(model: Any, solver: str | None, deadline: Deadline, **settings: Any) -> Solution:
    """Minimise a linear Pyomo model, and load the values if there are any. `settings` are fields of `Settings`."""
    compiled = compile_model(model, deadline)
    if compiled is None:
        return Solution("stopped")
    program, variables = compiled
    solution = solve_program(program, solver, deadline, **settings)
    if solution.values is not None:
        for variable, value in zip(variables, solution.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return solution


def compile_model(model: Any, deadline: Deadline) -> tuple[Program, list[Any]] | None:
    """A Pyomo model's matrices, and its variables in the order of the columns. None if the deadline passes."""
    variables = list(model.component_data_objects(pyo.Var))
    column = {id(variable): at for at, variable in enumerate(variables)}

    def linear(expression: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise TypeError(f"Not linear: {expression}")
        return [column[id(variable)] for variable in terms.linear_vars], terms.linear_coefs, terms.constant

    starts, indices, entries, sides = [0], [], [], []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if deadline.passed:
            return None
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        columns, coefficients, constant = linear(body)
        indices += columns
        entries += coefficients
        starts.append(len(indices))
        sides.append([side - constant for side in _interval(low, high)])

    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))
    if not objective.is_minimizing() or any(members.level != 1 for members in sets):
        raise TypeError("Only minimisation, and only special ordered sets of type 1.")
    columns, coefficients, offset = linear(objective.expr)
    cost = np.zeros(len(variables))
    cost[columns] = coefficients
    row_lower, row_upper = np.array(sides, float).reshape(-1, 2).T
    lower, upper = np.array([(v.value,) * 2 if v.fixed else _interval(*v.bounds) for v in variables], float).T
    matrix = csr_array((np.array(entries, float), indices, starts), shape=(len(sides), len(variables)))
    integer = np.flatnonzero([variable.is_integer() for variable in variables])
    sos1 = tuple(tuple(column[id(variable)] for variable in members.get_variables()) for members in sets)
    limits = np.r_[lower, row_lower], np.r_[upper, row_upper]
    return Program(cost, matrix, *limits, integer, float(offset), sos1), variables


def _interval(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high
