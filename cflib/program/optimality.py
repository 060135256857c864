"""The Karush-Kuhn-Tucker conditions of a linear or quadratic program, on a Pyomo block."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cflib.program.program import Program
from cflib.types import Floats


def add_optimality_conditions(
    b: Any,
    lp: Program,
    change: Any,
    shift: sp.csr_array,
    cost_shift: sp.csr_array | None = None,
    hessian: Floats | None = None,
) -> None:
    """Primal and dual feasibility and stationarity of `b.x`, with the rows moved by `shift @ change`.

    `b.slack` and `b.multiplier` go by `b.inequalities`: a limit, and -1 for its lower side or 1 for its upper. Their
    complementarity is left to the caller.
    """
    ranged, bounds = lp.lower < lp.upper, {-1: lp.lower, 1: lp.upper}
    pairs = [(at, side) for side in bounds for at in np.flatnonzero(ranged & np.isfinite(bounds[side])).tolist()]
    b.inequalities = pyo.Set(initialize=sorted(pairs), dimen=2)
    b.equalities = pyo.Set(initialize=np.flatnonzero(~ranged).tolist())
    b.x = pyo.Var(range(lp.columns))
    b.slack = pyo.Var(b.inequalities, within=pyo.NonNegativeReals)

    def value(limit: int) -> Any:
        row = limit - lp.columns
        return b.x[limit] if row < 0 else dot(lp.matrix, row, b.x) + dot(shift, row, change)

    b.balance = pyo.Constraint(b.equalities, rule=lambda _, at: _equal(value(at), lp.lower[at]))
    b.within_limits = pyo.Constraint(
        b.inequalities, rule=lambda _, at, side: value(at) + side * b.slack[at, side] == bounds[side][at]
    )

    b.price = pyo.Var(b.equalities)
    b.multiplier = pyo.Var(b.inequalities, within=pyo.NonNegativeReals)
    duals: list[Any] = [b.price[at] if at in b.equalities else 0 for at in range(len(lp.lower))]
    for at, side in b.inequalities:
        duals[at] = duals[at] - side * b.multiplier[at, side]
    by_column, row_duals = lp.matrix.T.tocsr(), duals[lp.columns :]

    def stationary(_: Any, at: int) -> Any:
        rebid = 0 if cost_shift is None else dot(cost_shift, at, change)
        curved = float(hessian[at]) * b.x[at] if hessian is not None and hessian[at] else 0
        return _equal(duals[at] + dot(by_column, at, row_duals) - rebid - curved, lp.cost[at])

    b.stationarity = pyo.Constraint(range(lp.columns), rule=stationary)


def add_big_m(b: Any, most_slack: Floats, most_multiplier: Floats) -> None:
    """Complementarity after Fortuny-Amat and McCarl, the paper's (9), with bounds by limit."""
    b.binds = pyo.Var(b.inequalities, within=pyo.Binary)
    b.dual_big_m = pyo.Constraint(
        b.inequalities, rule=lambda _, *at: b.multiplier[at] <= most_multiplier[at[0]] * b.binds[at]
    )
    b.primal_big_m = pyo.Constraint(
        b.inequalities, rule=lambda _, *at: b.slack[at] <= most_slack[at[0]] * (1 - b.binds[at])
    )


def dot(matrix: sp.csr_array, row: int, variables: Any) -> Any:
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    terms = zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)
    return sum(value * variables[at] for at, value in terms)


def _equal(expression: Any, value: Any) -> Any:
    """A bus with nothing on it has a balance without variables."""
    return pyo.Constraint.Skip if isinstance(expression, int) else expression == value
