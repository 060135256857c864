"""The paper's single-level model in Pyomo: the market is replaced by its optimality conditions.

Complementarity is left to the caller, who states it by special ordered sets or by big-M constraints.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP, MarketModel
from cflib.errors import CflibError
from cflib.inputs import Inputs
from cflib.problem import Problem

SOLVER_SHARE = 0.97  # of the remaining time; the rest is for settling and checking the answer


def kkt_model(lp: MarketLP, inputs: Inputs, asked_shift: Floats | None = None) -> Any:
    """`slack` and `multiplier` are indexed by `inequalities`: a limit, and -1 for its lower side or 1 for its upper.

    Without angles, an asked flow also depends on the change itself, by `asked_shift`.
    """
    model = pyo.ConcreteModel()
    _add_change(model, inputs)
    _add_primal_feasibility(model, lp)
    _add_stationarity(model, lp)
    asked = sp.csr_array(lp.asked)
    shift = sp.csr_array((len(lp.asked), len(inputs)) if asked_shift is None else asked_shift)
    model.question = pyo.ConstraintList()
    for row, floor in enumerate(lp.asked_floor):
        # A flow that nothing moves would leave Pyomo a comparison of two numbers.
        model.question.add(_dot(asked, row, model.x) + _dot(shift, row, model.change) + 0 * model.x[0] >= floor)
    return model


def _add_change(model: Any, inputs: Inputs) -> None:
    every = range(len(inputs))
    model.rise = pyo.Var(every, bounds=lambda _, at: (0, inputs.upper[at] - inputs.factual[at]))
    model.fall = pyo.Var(every, bounds=lambda _, at: (0, inputs.factual[at] - inputs.lower[at]))
    model.change = pyo.Expression(every, rule=lambda m, at: m.rise[at] - m.fall[at])
    model.distance = pyo.Objective(expr=sum(inputs.weights[at] * (model.rise[at] + model.fall[at]) for at in every))
    loads = np.flatnonzero(inputs.of_kind("demand")).tolist()
    if inputs.keep_total and loads:
        model.same_total = pyo.Constraint(expr=sum(model.change[at] for at in loads) == 0)


def _add_primal_feasibility(model: Any, lp: MarketLP) -> None:
    ranged = lp.lower < lp.upper
    bounds = {-1: lp.lower, 1: lp.upper}
    pairs = [(at, side) for side in bounds for at in np.flatnonzero(ranged & np.isfinite(bounds[side])).tolist()]
    model.inequalities = pyo.Set(initialize=sorted(pairs), dimen=2)
    model.equalities = pyo.Set(initialize=np.flatnonzero(~ranged).tolist())
    model.x = pyo.Var(range(lp.columns))
    model.slack = pyo.Var(model.inequalities, within=pyo.NonNegativeReals)

    def value(limit: int) -> Any:
        row = limit - lp.columns
        return model.x[limit] if row < 0 else _dot(lp.matrix, row, model.x) + _dot(lp.shift, row, model.change)

    model.balance = pyo.Constraint(model.equalities, rule=lambda _, at: _equal(value(at), lp.lower[at]))
    model.within_limits = pyo.Constraint(
        model.inequalities, rule=lambda m, at, side: value(at) + side * m.slack[at, side] == bounds[side][at]
    )


def _add_stationarity(model: Any, lp: MarketLP) -> None:
    model.price = pyo.Var(model.equalities)
    model.multiplier = pyo.Var(model.inequalities, within=pyo.NonNegativeReals)
    duals: list[Any] = [model.price[at] if at in model.equalities else 0 for at in range(len(lp.lower))]
    for at, side in model.inequalities:
        duals[at] = duals[at] - side * model.multiplier[at, side]
    by_column, row_duals = lp.matrix.T.tocsr(), duals[lp.columns :]
    model.stationarity = pyo.Constraint(
        range(lp.columns),
        rule=lambda m, at: _equal(
            duals[at] + _dot(by_column, at, row_duals) - _dot(lp.cost_shift, at, m.change), lp.cost[at]
        ),
    )


def add_proposition1(model: Any, market: MarketModel, problem: Problem[Grid, Dispatch]) -> None:
    """Demand changes by no more than the dispatch does. That bounds a norm by a norm, so each unit needs a binary."""
    units, before = problem.case.units, problem.factual.generation.tolist()
    if problem.inputs.kinds != {"demand"}:
        raise CflibError("Proposition 1 is about demand. Use vary='demand', or leave proposition1 out.")
    if not all(math.isfinite(unit.max_mw - unit.min_mw) for unit in units):
        raise CflibError("Proposition 1 needs finite limits on every unit. Leave proposition1 out.")
    every = range(len(units))
    model.more = pyo.Var(every, within=pyo.NonNegativeReals)
    model.less = pyo.Var(every, within=pyo.NonNegativeReals)
    model.goes_up = pyo.Var(every, within=pyo.Binary)
    model.proposition1 = rules = pyo.ConstraintList()
    for at, unit in enumerate(units):
        output = sum(model.x[column] for column in market.unit_columns(at).tolist())
        rules.add(output - before[at] == model.more[at] - model.less[at])
        rules.add(model.more[at] <= (unit.max_mw - before[at]) * model.goes_up[at])
        rules.add(model.less[at] <= (before[at] - unit.min_mw) * (1 - model.goes_up[at]))
    demand_moved = pyo.quicksum(model.rise.values()) + pyo.quicksum(model.fall.values())
    rules.add(demand_moved <= sum(model.more[at] + model.less[at] for at in every))


def sides_of(binding: list[tuple[int, int]], lp: MarketLP) -> np.ndarray:
    sides = np.zeros(len(lp.lower), np.int8)
    for limit, side in binding:
        sides[limit] = side
    return sides


def _dot(matrix: sp.csr_array, row: int, variables: Any) -> Any:
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    terms: Floats = matrix.data[entries]
    return sum(
        value * variables[at] for at, value in zip(matrix.indices[entries].tolist(), terms.tolist(), strict=True)
    )


def _equal(expression: Any, value: Any) -> Any:
    """A bus with nothing on it has a balance without variables."""
    return pyo.Constraint.Skip if isinstance(expression, int) else expression == value
