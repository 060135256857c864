"""An active set of the market in shift-factor form, where costs may be quadratic and inputs may move them.

`sides` is as for a basis, but fewer rows may bind than columns are free. Values and duals are both affine in the
change. As in `basis`, costs come in three levels, of which the later ones break the ties among linear columns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.deadline import check_time
from cflib.methods.regions.dense import DenseLP
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

PIVOT = 1e-9
_RESIDUAL = 1e-7


class Costs(NamedTuple):
    """What the dense form lacks, by its columns."""

    hessian: Floats
    rebids: Floats | None  # column by input; None unless bids move

    @classmethod
    def of(cls, lp: ParametricProgram, limits: np.ndarray, weights: Floats) -> Costs:
        """`limits` has the position in `lp` of each limit of the dense form."""
        columns = limits[limits < lp.columns]
        hessian = np.zeros(len(columns)) if lp.hessian is None else lp.hessian[columns]
        return cls(hessian, lp.cost_shift[columns].toarray() / weights if lp.cost_shift.nnz else None)


class Singular(Exception):
    """The optimality conditions of an active set cannot be solved accurately."""


class Direction(NamedTuple):
    """How the values and duals of the limits move as one limit starts or stops binding."""

    values: Floats
    duals: Floats
    bend: float  # near 0 if that limit cannot change sides alone, so that another must as well


class ActiveSet:
    """The free quadratic columns are eliminated, which leaves the binding rows and the free linear columns."""

    def __init__(self, lp: DenseLP, costs: Costs, sides: np.ndarray) -> None:
        self.lp, self.costs, self.sides = lp, costs, sides
        self.columns = columns = len(costs.hessian)
        free, curved = sides[:columns] == 0, costs.hessian > 0
        self.free, self._linear = free.nonzero()[0], (free & ~curved).nonzero()[0]
        self.binding = sides[columns:].nonzero()[0]
        self.releasable = (sides != 0) & (lp.lower < lp.upper)[: len(sides)]
        self._rows, size = lp.matrix[self.binding], len(self.binding)
        self._give = np.divide(free, costs.hessian, out=np.zeros(columns), where=curved)[:, None]  # MW per $/MWh
        system = np.zeros((size + len(self._linear),) * 2)
        system[:size, :size] = self._rows @ (self._give * self._rows.T)
        system[:size, size:] = self._rows[:, self._linear]
        system[size:, :size] = system[:size, size:].T
        try:
            self._inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:
            raise Singular from None

    def _respond(self, costs: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """For each column of linear costs and of targets for the binding rows: the free columns and the rows' duals."""
        check_time()
        rows, linear, size = self._rows, self._linear, len(self.binding)
        x, duals, reduced = -self._give * costs, np.zeros(targets.shape), costs[linear]
        gaps = targets - rows @ x
        for _ in range(2):  # the second pass refines
            step = self._inverse @ np.concatenate([gaps, reduced])
            duals += step[:size]
            x += self._give * (rows.T @ step[:size])
            x[linear] += step[size:]
            gaps, reduced = targets - rows @ x, costs[linear] - rows[:, linear].T @ duals
        for left, found in ((gaps, x), (reduced, duals)):
            if left.size and not np.abs(left).max() <= _RESIDUAL * max(1.0, np.abs(found).max(initial=0.0) / 1e5):
                raise Singular
        return x, duals

    def _duals(self, costs: Floats, x: Floats, on_rows: Floats) -> Floats:
        duals = np.zeros((len(self.sides), x.shape[1]))
        duals[: self.columns] = costs + self.costs.hessian[:, None] * x - self._rows.T @ on_rows
        duals[self.free], duals[self.columns + self.binding] = 0.0, on_rows
        return duals

    def solution(self) -> tuple[Floats, Floats]:
        """The values and the duals of the limits with no change: limit by level of cost."""
        lp, sides, columns = self.lp, self.sides, self.columns
        ends = np.where(sides > 0, lp.upper[: len(sides)], np.where(sides < 0, lp.lower[: len(sides)], 0.0))
        targets = np.zeros((len(self.binding), 3))
        targets[:, 0] = ends[columns + self.binding] - self._rows @ ends[:columns]
        x, duals = self._respond(lp.costs.T, targets)
        x[:, 0] += ends[:columns]
        return np.concatenate([x, lp.matrix @ x]), self._duals(lp.costs.T, x, duals)

    def slopes(self, directions: Floats | None = None) -> tuple[Floats, Floats]:
        """How the columns, and the duals of the limits, move with each input or along each of some directions."""
        shift = self.lp.shift[self.binding]
        rebids = np.zeros((self.columns, shift.shape[1])) if self.costs.rebids is None else self.costs.rebids
        if directions is not None:
            shift, rebids = shift @ directions, rebids @ directions
        moves, duals = self._respond(rebids, -shift)
        return moves, self._duals(rebids, moves, duals)

    def row_slopes(self, rows: np.ndarray, moves: Floats) -> Floats:
        """Of these rows of the market, given those of the columns."""
        return self.lp.shift[rows] + self.lp.matrix[rows][:, self.free] @ moves[self.free]

    def pressing(self, limit: int, side: int) -> Direction:
        """Per unit of dual that a free limit takes on. It has no bend if the binding rows determine its value."""
        row = self.lp.matrix[limit - self.columns] if limit >= self.columns else np.arange(self.columns) == limit
        costs = side * row[:, None].astype(float)
        x, duals = self._respond(costs, np.zeros((len(self.binding), 1)))
        bend = np.abs(self.costs.hessian * x[:, 0]).max() / max(np.abs(row).max(), np.abs(duals).max(initial=PIVOT))
        return Direction(np.concatenate([x, self.lp.matrix @ x])[:, 0], self._duals(costs, x, duals)[:, 0], bend)

    def releasing(self, limit: int) -> Direction:
        """Per unit by which a binding limit is left. It has no bend if only linear columns move."""
        held = -1.0 * self.sides[limit] * (np.arange(len(self.sides)) == limit)[:, None]
        none, step = np.zeros((self.columns, 1)), held[: self.columns]
        x, duals = self._respond(none, held[self.columns + self.binding] - self._rows @ step)
        x += step
        bend = np.abs(x[self.costs.hessian > 0]).max(initial=0.0) / np.abs(x).max()
        return Direction(np.concatenate([x, self.lp.matrix @ x])[:, 0], self._duals(none, x, duals)[:, 0], bend)

    def vanishing(self, direction: Direction) -> tuple[np.ndarray, Floats]:
        """The binding limits whose duals fall towards zero in this direction, and how fast."""
        rates = self.sides * direction.duals * self.releasable
        limits = (rates > PIVOT * max(1.0, np.abs(direction.duals).max())).nonzero()[0]
        return limits, rates[limits]

    def blocking(self, direction: Direction, released: int) -> tuple[np.ndarray, Floats]:
        """The limits that are approached in this direction, and their rates: positive towards the upper side."""
        count = len(self.sides)
        rates, free = direction.values[:count], (self.sides == 0) | (np.arange(count) == released)
        ends = np.where(rates > 0, self.lp.upper[:count], self.lp.lower[:count])
        least = PIVOT * np.abs(rates[: self.columns]).max()
        limits = (free & (np.abs(rates) > least) & np.isfinite(ends)).nonzero()[0]
        return limits, rates[limits]

    def with_sides(self, *changes: tuple[int, int]) -> np.ndarray:
        sides = self.sides.copy()
        for limit, side in changes:
            sides[limit] = side
        return sides
