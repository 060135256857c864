"""A linear program held in HiGHS, so that it can be changed and solved again from its last basis."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from cflib.errors import SolverFailed, Unbounded
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program, no_indices
from cflib.program.solvers import load_highs, run_highs_until_cutoff
from cflib.types import Floats

Basis = highspy.HighsBasis

_STATUS = highspy.HighsModelStatus
_VIOLATION = 1e-7


class _HighsWithoutCallbacks(highspy.Highs):
    """Setting those up takes a third as long as solving a small market."""

    def __init__(self) -> None:
        super(highspy.Highs, self).__init__()


class LinearProgram:
    """A program's continuous relaxation. Limits are numbered as in the program."""

    def __init__(
        self, program: Program, precise: bool = False, grid: ParametricProgram | None = None, start: Basis | None = None
    ) -> None:
        """`grid` is a market whose columns and rows come first in the program, and `start` a basis of such a one."""
        relaxed = replace(program, integer=no_indices()) if len(program.integer) else program
        self._highs = highs = load_highs(relaxed, _HighsWithoutCallbacks())
        self._columns = program.columns
        self._matrix = program.matrix
        # HiGHS would add the constant to every other objective too: those of `minimum` and `_least_violation`.
        highs.changeObjectiveOffset(0.0)
        self._offset = program.offset
        if precise:
            highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        grid = program if isinstance(program, ParametricProgram) else grid
        # Below these sizes presolve costs more than it saves. It pays sooner on a whole market with no known start.
        is_bare = grid is program and not len(grid.angles) and not len(program.integer)
        if program.matrix.shape[0] < (200 if is_bare else 1000):
            highs.setOptionValue("presolve", "off")
        if start is not None:
            self.start_from(start)
        elif grid and len(grid.angles):  # in the basis, they save a pivot each
            basis = partial(_basis_of_angles, grid, *program.matrix.shape)
            self._set_basis(grid.memo.get("start", basis) if grid is program else basis())

    def start_from(self, basis: Basis) -> None:
        """It is that of a program whose columns and rows come first in this one."""
        self._set_basis(_widened(basis, self._highs.getNumRow(), self._columns))

    def _set_basis(self, basis: Basis) -> None:
        # Devex, since exact weights cost a solve per row. HiGHS heeds this option only before its first run.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._highs.setBasis(basis)

    @property
    def basis(self) -> Basis:
        return self._highs.getBasis()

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
            raise SolverFailed(
                "HiGHS could not solve the market. Look for reactances, costs or limits of extreme sizes."
            )
        return feasible

    def fix(self, limits: np.ndarray, values: Floats) -> None:
        self.set_limits(limits, values, values)

    def _run(self) -> bool | None:
        run_highs_until_cutoff(self._highs)
        status = self._highs.getModelStatus()
        if status == _STATUS.kUnbounded:
            raise Unbounded("The market has no cheapest dispatch: units without limits can trade without end.")
        return {_STATUS.kOptimal: True, _STATUS.kInfeasible: False}.get(status)

    def _least_violation(self) -> float:
        """On an infeasible grid the duals can overflow before HiGHS has a proof. With priced violations they cannot."""
        elastic: Any = highspy.Highs()
        elastic.setOptionValue("output_flag", False)
        elastic.setOptionValue("threads", 1)
        elastic.passModel(self._highs.getLp())
        columns, count = elastic.getNumCol(), 2 * elastic.getNumRow()
        elastic.changeColsCost(columns, np.arange(columns, dtype=np.int32), np.zeros(columns))
        each, ones = np.arange(count, dtype=np.int32), np.ones(count)
        elastic.addCols(count, ones, 0 * ones, np.inf * ones, count, each, each // 2, 1.0 - 2 * (each % 2))
        run_highs_until_cutoff(elastic)
        self._highs.clearSolver()
        return elastic.getObjectiveValue() if elastic.getModelStatus() == _STATUS.kOptimal else 0.0

    def minimum(self, cost: Floats) -> float:
        """The least value of `cost @ x`, the objective from now on: infinite if there is no point, or no least."""
        self._offset = 0.0
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        try:
            return self.objective if self.solve() else np.inf
        except Unbounded:
            return -np.inf

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue() + self._offset

    def solution(self) -> tuple[Floats, Floats]:
        """The value and the dual of every limit. A dual is positive at a lower limit, negative at an upper one."""
        found = self._highs.getSolution()
        return np.array(found.col_value + found.row_value), np.array(found.col_dual + found.row_dual)

    def basic_limits(self) -> np.ndarray | None:
        """Those that do not bind, in the order of the basis. None if HiGHS has no basis."""
        if not self._highs.getNumNz():
            return self._columns + np.arange(self._highs.getNumRow())
        status, basic = self._highs.getBasicVariables()  # its rows are numbered from -1 down
        return np.where(basic < 0, self._columns - 1 - basic, basic) if status == highspy.HighsStatus.kOk else None

    def rates(self, cost: Floats, shift: Floats) -> tuple[Floats, Floats] | None:
        """How the values and the duals move under the optimal basis, as the costs and the rows' values gain these."""
        if (basic := self.basic_limits()) is None:
            return None
        x, on_rows, is_column = np.zeros(len(cost)), np.zeros(len(shift)), basic < len(cost)
        if is_column.any() and shift.any():
            x[basic[is_column]] = self._highs.getBasisSolve(-shift)[1][is_column]
        if is_column.any() and cost.any():
            on_rows = self._highs.getBasisTransposeSolve(np.concatenate([cost, 0 * shift])[basic])[1]
        values = np.zeros(len(cost) + len(shift))
        values[basic] = np.concatenate([x, self._matrix @ x + shift])[basic]
        duals = np.concatenate([cost - on_rows @ self._matrix, on_rows])
        duals[basic] = 0.0
        return values, duals

    def set_costs(self, columns: np.ndarray, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def set_limits(self, limits: np.ndarray, lower: Floats, upper: Floats) -> None:
        """Move these limits, given in increasing order."""
        split = int(np.searchsorted(limits, self._columns))
        rows = (limits[split:] - self._columns).astype(np.int32)
        if split:
            self._highs.changeColsBounds(split, limits[:split].astype(np.int32), lower[:split], upper[:split])
        if len(rows):
            self._highs.changeRowsBounds(len(rows), rows, lower[split:], upper[split:])

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        rows = sp.csr_array(matrix)
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(rows.shape[0], lower, upper, rows.nnz, starts, columns, rows.data)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """They are in no row yet. The limits of the rows move back by their number."""
        none = np.zeros(0, np.int32)
        self._highs.addCols(len(cost), cost, lower, upper, 0, np.zeros(len(cost), np.int32), none, np.zeros(0))
        self._columns += len(cost)


def _widened(start: Basis, rows: int, columns: int) -> Basis:
    """Further columns are at a limit, and further rows do not bind."""
    status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
    of_columns, of_rows = start.col_status, start.row_status
    basis.col_status = of_columns + [status.kLower] * (columns - len(of_columns))
    basis.row_status = of_rows + [status.kBasic] * (rows - len(of_rows))
    basis.valid, basis.alien = True, False
    return basis


def _basis_of_angles(program: ParametricProgram, rows: int, columns: int) -> Basis:
    status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
    basis.col_status = [status.kBasic if free else status.kLower for free in np.isin(range(columns), program.angles)]
    basis.row_status = [status.kLower if binds else status.kBasic for binds in np.isin(range(rows), program.angle_rows)]
    basis.valid, basis.alien = True, False
    return basis
