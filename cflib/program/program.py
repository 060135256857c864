"""A mixed-integer linear program, and the operations that derive one from another."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from cflib.types import Floats

no_indices = partial(np.zeros, 0, int)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset` such that `lower <= [x, matrix @ x] <= upper`.

    An entry of `lower` and `upper` is called a limit: there is one per column, then one per row.
    """

    cost: Floats
    matrix: sp.csr_array
    lower: Floats
    upper: Floats
    integer: np.ndarray = field(default_factory=no_indices)  # columns
    offset: float = 0.0
    sos1: tuple[tuple[int, ...], ...] = ()

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def row_lower(self) -> Floats:
        return self.lower[self.columns :]

    @property
    def row_upper(self) -> Floats:
        return self.upper[self.columns :]

    @property
    def largest_cost(self) -> float:
        """In size, and at least 1."""
        return float(np.abs(self.cost).max(initial=1.0))

    def bounded(self, limits: Any, lower: Any, upper: Any) -> Self:
        """With these limits held within further bounds."""
        low, high = self.lower.copy(), self.upper.copy()
        low[limits], high[limits] = np.maximum(low[limits], lower), np.minimum(high[limits], upper)
        return replace(self, lower=low, upper=high)

    def relaxed(self, limits: Any) -> Self:
        """Without these limits."""
        low, high = self.lower.copy(), self.upper.copy()
        low[limits], high[limits] = -np.inf, np.inf
        return replace(self, lower=low, upper=high)

    def with_rows(self, rows: Any, lower: Any, upper: Any) -> Program:
        rows = sp.csr_array(rows)
        low, high = (np.broadcast_to(side, rows.shape[0]) for side in (lower, upper))
        matrix = sp.vstack([self.matrix, rows], format="csr")
        return Program(self.cost, matrix, np.r_[self.lower, low], np.r_[self.upper, high], self.integer, self.offset)

    def with_columns(self, entries: Any, cost: Any, lower: Any, upper: Any, integer: bool = False) -> Program:
        """`entries` has the new columns' coefficients in the rows."""
        entries, split = sp.csr_array(entries), self.columns
        cost, lower, upper = (np.broadcast_to(part, entries.shape[1]) for part in (cost, lower, upper))
        return Program(
            np.r_[self.cost, cost],
            sp.hstack([self.matrix, entries], format="csr"),
            np.r_[self.lower[:split], lower, self.row_lower],
            np.r_[self.upper[:split], upper, self.row_upper],
            np.r_[self.integer, split + np.arange(len(cost) * integer)],
            self.offset,
        )

    def beside(self, other: Program) -> Program:
        """Both programs in one, this one first, with their objectives summed."""
        first, second = self.columns, other.columns
        return Program(
            np.r_[self.cost, other.cost],
            sp.block_diag([self.matrix, other.matrix], format="csr"),
            np.r_[self.lower[:first], other.lower[:second], self.row_lower, other.row_lower],
            np.r_[self.upper[:first], other.upper[:second], self.row_upper, other.row_upper],
            np.r_[self.integer, first + other.integer],
            self.offset + other.offset,
        )

    def part(self, columns: np.ndarray, rows: np.ndarray, rest: Floats) -> Program:
        """The linear program over some columns and rows, with the other columns held at their values in `rest`."""
        held, matrix = rest.copy(), self.matrix[rows]
        held[columns] = 0.0
        taken, limits = np.r_[np.zeros(len(columns)), matrix @ held], np.r_[columns, self.columns + rows]
        sides = self.lower[limits] - taken, self.upper[limits] - taken
        return Program(self.cost[columns], matrix[:, columns], *sides, offset=self.offset + float(self.cost @ held))

    def nearest(self, columns: np.ndarray, centre: Floats, weights: Floats, rise: Floats, fall: Floats) -> Program:
        """Minimise the weighted distance of some columns from a centre. The new columns are their rises and falls."""
        none, each = sp.csr_array((self.matrix.shape[0], 2 * len(columns))), sp.eye_array(len(columns))
        program = replace(self, cost=0 * self.cost, offset=0.0).with_columns(
            none, np.tile(weights, 2), 0, np.r_[rise, fall]
        )
        return program.with_rows(sp.hstack([selection(columns, self.columns), -each, each]), centre, centre)

    def dearest(self) -> float:
        """No solution within the bounds of the columns costs more."""
        priced = np.flatnonzero(self.cost)
        return self.offset + float((self.cost[priced] * [self.lower[priced], self.upper[priced]]).max(axis=0).sum())

    def row_ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest value that the bounds of the columns allow each row."""
        rows, least, most = self._terms(self.lower, self.upper)
        return tuple(np.bincount(rows, side, self.matrix.shape[0]).astype(float) for side in (least, most))  # type: ignore[return-value]

    def restrictive_rows(self) -> np.ndarray:
        """The rows that the bounds of the columns do not imply."""
        least, most = self.row_ranges()
        return np.flatnonzero((least < self.row_lower - 1e-9) | (most > self.row_upper + 1e-9))

    def tightened(self, rounds: int) -> Self:
        """With the bounds that the rows imply for the columns, by so many rounds of propagation."""
        lower, upper, entries, columns = self.lower.copy(), self.upper.copy(), self.matrix.data, self.matrix.indices
        for _ in range(rounds):
            rows, least, most = self._terms(lower, upper)
            ceiling = (self.row_upper[rows] - _others(rows, least, -np.inf)) / entries
            floor = (self.row_lower[rows] - _others(rows, most, np.inf)) / entries
            low, high = np.where(entries > 0, floor, ceiling), np.where(entries > 0, ceiling, floor)
            raises, lowers = low > lower[columns] + 1e-9, high < upper[columns] - 1e-9
            if not (raises.any() or lowers.any()):
                break
            np.maximum.at(lower, columns[raises], low[raises])
            np.minimum.at(upper, columns[lowers], high[lowers])
        return replace(self, lower=lower, upper=upper)

    def _terms(self, lower: Floats, upper: Floats) -> tuple[np.ndarray, Floats, Floats]:
        """For each entry of the matrix, its row and the range of its term."""
        matrix = self.matrix
        ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
        return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), np.minimum(*ends), np.maximum(*ends)


def _others(rows: np.ndarray, terms: Floats, infinity: float) -> Floats:
    """For each term, the sum of the others in its row."""
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    return np.where(np.bincount(rows, endless)[rows] > endless, infinity, np.bincount(rows, finite)[rows] - finite)


def selection(columns: Any, width: int, entries: Any = 1.0) -> sp.csr_array:
    """A row for each of the columns, with one entry."""
    count = len(columns)
    values = np.broadcast_to(entries, count).astype(float)
    return sp.csr_array((values, np.array(columns, int), np.arange(count + 1)), shape=(count, width))
