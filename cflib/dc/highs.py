"""A linear program held in HiGHS, so that it can be changed and solved again from its last basis."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from cflib.case import Floats
from cflib.errors import CflibError

_STATUS = highspy.HighsModelStatus
_VIOLATION = 1e-7


class Unbounded(CflibError):
    """The objective has no minimum."""


class SolverFailed(CflibError):
    """HiGHS ended with neither a solution nor a proof that there is none."""


class LinearProgram:
    """Minimise `cost @ x` within limits. Limits are listed for the columns first, then for the rows of the matrix."""

    def __init__(
        self, cost: Floats, matrix: sp.sparray, lower: Floats, upper: Floats, precise: bool = False, start: Any = None
    ) -> None:
        highs: Any = highspy.Highs()  # its type stubs lack some of its methods
        self._highs = highs
        highs.setOptionValue("output_flag", False)
        if precise:
            highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        rows, columns = matrix.shape
        if rows < 1000:  # below this size presolve costs more than it saves
            highs.setOptionValue("presolve", "off")
        highs.setOptionValue("small_matrix_value", 1e-12)
        packed = matrix.tocsr()
        highs.passModel(
            *(columns, rows, packed.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(cost, lower[:columns], upper[:columns], lower[columns:], upper[columns:]),
            *(packed.indptr, packed.indices, packed.data, np.zeros(columns, np.int32)),
        )
        if start is not None:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex: exact weights cost a solve per row
            highs.setBasis(start)
        self._columns = columns

    def solve(self) -> bool:
        """Whether there is a feasible point. If so, `objective` and `solution` describe an optimum."""
        feasible = self._run()
        if feasible is None and self._least_violation() > _VIOLATION:
            return False
        for option, value in (("presolve", "on"), ("solver", "ipm"), ("simplex_strategy", 4)):
            if feasible is None:
                usual = self._highs.getOptionValue(option)[1]
                self._highs.clearSolver()
                self._highs.setOptionValue(option, value)
                feasible = self._run()
                self._highs.setOptionValue(option, usual)
        if feasible is None:
            raise SolverFailed("HiGHS could not solve the market. Look for extreme reactances or costs in the grid.")
        return feasible

    def _run(self) -> bool | None:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == _STATUS.kUnbounded:
            raise Unbounded("The market has no cheapest dispatch: units without limits can trade without end.")
        return {_STATUS.kOptimal: True, _STATUS.kInfeasible: False}.get(status)

    def _least_violation(self) -> float:
        """On an infeasible grid the duals can overflow before HiGHS has a proof. With priced violations they cannot."""
        elastic: Any = highspy.Highs()
        elastic.setOptionValue("output_flag", False)
        elastic.passModel(self._highs.getLp())
        columns, count = elastic.getNumCol(), 2 * elastic.getNumRow()
        elastic.changeColsCost(columns, np.arange(columns, dtype=np.int32), np.zeros(columns))
        each, ones = np.arange(count, dtype=np.int32), np.ones(count)
        elastic.addCols(count, ones, 0 * ones, np.inf * ones, count, each, each // 2, 1.0 - 2 * (each % 2))
        elastic.run()
        self._highs.clearSolver()
        return elastic.getObjectiveValue() if elastic.getModelStatus() == _STATUS.kOptimal else 0.0

    def minimum(self, cost: Floats) -> float:
        """The least value of another objective: infinite if there is no feasible point, or no least value."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        try:
            return self.objective if self.solve() else np.inf
        except Unbounded:
            return -np.inf

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    def solution(self) -> tuple[Floats, Floats]:
        """The value and the dual of every limit. A dual is positive at a lower limit, negative at an upper one."""
        found = self._highs.getSolution()
        return np.array(found.col_value + found.row_value), np.array(found.col_dual + found.row_dual)

    def set_limits(self, limits: np.ndarray, lower: Floats, upper: Floats) -> None:
        """Move these limits, given in increasing order."""
        split = int(np.searchsorted(limits, self._columns))
        rows = (limits[split:] - self._columns).astype(np.int32)
        if split:
            self._highs.changeColsBounds(split, limits[:split].astype(np.int32), lower[:split], upper[:split])
        if len(rows):
            self._highs.changeRowsBounds(len(rows), rows, lower[split:], upper[split:])

    def add_rows(self, matrix: Floats, lower: Floats, upper: Floats) -> None:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
        self._highs.addRows(
            len(matrix), lower, upper, len(rows), starts, columns.astype(np.int32), matrix[rows, columns]
        )

    def add_slacks(self, limits: np.ndarray, signs: Floats, cost: Floats, most: float) -> None:
        """Add a column from 0 to `most` to each of these rows. Positions in `solution` no longer fit afterwards."""
        count = len(limits)
        starts, rows = np.arange(count, dtype=np.int32), (limits - self._columns).astype(np.int32)
        self._highs.addCols(count, cost, np.zeros(count), np.full(count, most), count, starts, rows, signs)


def basis_with(free_columns: np.ndarray, binding_rows: np.ndarray, rows: int, columns: int) -> Any:
    """A start for `LinearProgram` in which these columns take the place of these rows."""
    status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
    basis.col_status = [status.kBasic if free else status.kLower for free in np.isin(range(columns), free_columns)]
    basis.row_status = [status.kLower if binds else status.kBasic for binds in np.isin(range(rows), binding_rows)]
    basis.valid, basis.alien = True, False
    return basis
