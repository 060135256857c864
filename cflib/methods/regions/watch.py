"""On a large grid, search with only the lines that are near their ratings, and prove afterwards that this sufficed.

The shift factors of all lines grow with the square of the grid. Most questions stay so close to the factual market that
few lines can come into play, and for the rest two numbers each are enough: how fast their flows can move at most.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cflib.memo import Memo
from cflib.methods.regions.active_set import ActiveSet, Costs
from cflib.methods.regions.dense import Angles, DenseLP
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_CLEAR_MW = 1e-3


class Watch:
    """The rows of a market that are watched. Balances always are."""

    def __init__(self, lp: ParametricProgram, weights: Floats, optimum: Floats) -> None:
        self._lp, self._angles = lp, Angles(lp)
        self._costs = Costs.of(lp, self._angles.columns, weights)
        self._steepest = lp.memo.get(("steepest", weights.tobytes()), lambda: self._steepest_factors(weights))
        self._rows = self._slack(optimum[self._angles.columns]) < _CLEAR_MW

    def market(self) -> ParametricProgram:
        """The market with only the watched rows."""
        lp, kept = self._lp, np.flatnonzero(self._rows)
        limits = np.r_[np.arange(lp.columns), lp.columns + kept]
        return replace(
            lp,
            memo=Memo(),
            matrix=lp.matrix[kept],
            shift=lp.shift[kept],
            lower=lp.lower[limits],
            upper=lp.upper[limits],
            labels=lp.labels.take(limits),
            asked=lp.asked._replace(prices=lp.asked.prices[:, kept]),
            angle_rows=np.searchsorted(kept, lp.angle_rows),
        )

    def widen(self, dense: DenseLP, regions: Iterable[bytes], radius: float) -> bool:
        """Watch the rows that might bind somewhere in these regions within the radius. False if all of them are."""
        needed = np.zeros_like(self._rows)
        for region in regions:
            active = ActiveSet(dense, self._costs, np.frombuffer(region, np.int8))
            unchanged = active.solution()[0][: active.columns, 0]
            needed |= self._slack(unchanged) - _CLEAR_MW < radius * self._steepest @ [active.dispatch_per_input(), 1]
        wider = bool((needed & ~self._rows).any())
        self._rows |= needed
        return wider

    def _slack(self, dispatch: Floats) -> Floats:
        """Of each row, with no change of the inputs."""
        lp = self._lp
        rows = lp.matrix @ self._angles.completed(lp, dispatch)
        return np.minimum(rows - lp.row_lower, lp.row_upper - rows)

    def _steepest_factors(self, weights: Floats) -> Floats:
        """By row, its largest shift factor on a column and on an input. The factors themselves are not kept."""
        lp, rows = self._lp, self._angles.rows
        steepest = np.zeros((lp.matrix.shape[0], 2))
        for at, coefficients in enumerate((lp.matrix[:, self._angles.columns], lp.shift / weights)):
            for chunk in self._angles.eliminated(coefficients):
                steepest[rows, at] = np.maximum(steepest[rows, at], np.abs(chunk).max(axis=1))
        return steepest
