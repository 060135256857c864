"""On a large grid, search with only the lines that can reach their ratings, and add the others as they come to.

The shift factors of all lines grow with the square of the grid. For a line that is not monitored it is enough to bound
its flow over each region: by how far the marginal units can move there, and by its largest factor on an input.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cflib.deadline import Deadline
from cflib.program.angles import Angles
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_CLEAR_MW = 1e-3
_AHEAD = 1.5  # when lines are added, so are those that a region this many times as wide would need
_KEPT_COLUMNS = 500


class MonitoredLines:
    """`market` has the monitored rows. New ones come last, so a basis of it stays one when it grows."""

    def __init__(self, lp: ParametricProgram, weights: Floats, optimum: Floats, deadline: Deadline) -> None:
        self._lp, self._angles = lp, Angles(lp)
        self._on_inputs = lp.memo.get(("steepest", weights.tobytes()), lambda: self._steepest(weights, deadline))
        self._factors, self._by_column = lru_cache(_KEPT_COLUMNS)(self._factors_of), lp.matrix.tocsc()
        self._rows = np.zeros(0, int)
        self._add(self._slack(optimum[: lp.columns]) < _CLEAR_MW)

    def widen(self, dispatch: Floats, steepest: Floats, reach: float) -> bool:
        """Monitor the rows that might bind within reach, in a region whose columns start and move like this."""
        lp, angles = self._lp, self._angles
        ends = (dispatch + way * reach * steepest for way in (-1, 1))
        low, high = (np.clip(end, lp.lower[angles.columns], lp.upper[angles.columns]) for end in ends)
        slack, spread = self._slack(angles.completed(lp, (low + high) / 2)), reach * self._on_inputs
        for column in np.flatnonzero(high > low):
            spread += (high[column] - low[column]) / 2 * self._factors(int(angles.columns[column]))
        slack[self._rows] = np.inf
        return bool((slack < spread + _CLEAR_MW).any()) and self._add(slack < _AHEAD * spread + _CLEAR_MW)

    def _add(self, wanted: np.ndarray) -> bool:
        wanted[self._rows] = False
        if not wanted.any():
            return False
        self._rows = np.r_[self._rows, np.flatnonzero(wanted)]
        narrow = self._lp.with_only_rows(self._rows)
        self.market = replace(narrow, with_violated=self._with_violated, with_all=lambda: self._lp)
        return True

    def _with_violated(self, x: Floats, change: Floats) -> ParametricProgram | None:
        return self.market if self._add(self._slack(x, self._lp.shift @ change) < _CLEAR_MW) else None

    def _slack(self, x: Floats, moved: Floats | float = 0.0) -> Floats:
        rows = self._lp.matrix @ x + moved
        return np.minimum(rows - self._lp.row_lower, self._lp.row_upper - rows)

    def _factors_of(self, column: int) -> Floats:
        """In size, by row."""
        factors = np.zeros(self._lp.matrix.shape[0])
        factors[self._angles.rows] = np.abs(self._angles.of_column(self._by_column[:, [column]].toarray()[:, 0]))
        return factors

    def _steepest(self, weights: Floats, deadline: Deadline) -> Floats:
        """By row, its largest shift factor on an input. The factors themselves are not kept."""
        steepest, rows = np.zeros(self._lp.matrix.shape[0]), self._angles.rows
        for chunk in self._angles.by_column(self._lp.shift / weights):
            deadline.raise_if_passed()
            steepest[rows] = np.maximum(steepest[rows], np.abs(chunk).max(axis=1))
        return steepest
