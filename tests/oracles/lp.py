"""Tiny dense LPs, handed straight to HiGHS. SciPy's linprog spends most of its time on its arguments."""

from typing import NamedTuple

import highspy
import numpy as np

_STATUS = highspy.HighsModelStatus
_highs = highspy.Highs()
_highs.setOptionValue("output_flag", False)
_highs.setOptionValue("threads", 1)


class Solution(NamedTuple):
    success: bool
    fun: float = np.inf  # the least cost
    x: np.ndarray | None = None
    inequality_duals: np.ndarray | None = None  # the rise in cost per unit of each side
    equality_duals: np.ndarray | None = None


def linprog(cost, rows, limits, equalities=(), sides=(), bounds=None):
    """Minimise `cost @ x`, where `rows @ x <= limits` and `equalities @ x == sides`. Without bounds, x is free."""
    width, count = len(cost), len(limits)
    matrix = np.vstack([np.reshape(rows, (count, width)), np.reshape(equalities, (len(sides), width))])
    lower, upper = np.array(bounds or [(-np.inf, np.inf)] * width, float).T
    least, most = np.concatenate([np.full(count, -np.inf), sides]), np.concatenate([limits, sides])
    status = _run(cost, matrix, (lower, upper), (least, most), presolve="choose")
    if status != _STATUS.kOptimal:
        return Solution(False)
    solution = _highs.getSolution()
    duals = np.array(solution.row_dual)
    return Solution(True, _highs.getObjectiveValue(), np.array(solution.col_value), duals[:count], duals[count:])


def least_cost(cost, matrix, bounds, sides):
    """Infinite if there is no solution. `bounds` and `sides` are each a lower and an upper array."""
    status = _run(cost, matrix, bounds, sides, presolve="off")
    assert status in (_STATUS.kOptimal, _STATUS.kInfeasible), status
    return _highs.getObjectiveValue() if status == _STATUS.kOptimal else np.inf


def _run(cost, matrix, bounds, sides, presolve):
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = cost
    lp.col_lower_, lp.col_upper_ = bounds
    lp.row_lower_, lp.row_upper_ = sides
    columns, rows = np.nonzero(matrix.T)
    lp.a_matrix_.start_ = np.searchsorted(columns, np.arange(len(cost) + 1)).tolist()
    lp.a_matrix_.index_ = rows.tolist()
    lp.a_matrix_.value_ = matrix[rows, columns].tolist()
    _highs.setOptionValue("presolve", presolve)
    assert _highs.passModel(lp) != highspy.HighsStatus.kError
    _highs.resetGlobalScheduler(False)  # it may have another number of threads
    _highs.run()
    _highs.resetGlobalScheduler(False)
    status = _highs.getModelStatus()
    assert status in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible), status
    return status
