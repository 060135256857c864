"""Searching a market that leaves rows out. A region is one of the whole market as far as it breaks none of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.active_set import ActiveSet, Costs, Singular
from cflib.methods.regions.dense import DenseLP, dense_bytes
from cflib.methods.regions.structure import with_angles_found
from cflib.program.angles import Angles
from cflib.program.lazy import LazyProgram
from cflib.program.parametric import ParametricProgram, RowsAdded, TooManyRows, with_all_rows
from cflib.types import Floats

_FEW_BYTES = 5e6  # of shift factors: this many cost less to take along than to rule out
_MOST_BYTES = 4e8  # that rows may add for the sake of a proof
_WORTH_ALL = 3  # every row is taken once those left out are fewer than this many times those taken
ENDLESS = 1e12
_UNPROVED = "Too many limits that were left out could bind farther away, so the lower bound stops there."


def with_rows_that_matter(problem: Problem, search: Callable[[ParametricProgram], Outcome]) -> Outcome:
    """Start from the rows that the factual market needs, and start again whenever the search needs more."""
    lp = problem.program
    if not lp.with_violated:
        return search(with_angles_found(lp))
    if dense_bytes(lp, lp.left_out) - dense_bytes(lp) <= _FEW_BYTES:
        return search(lp.complete())
    follower = LazyProgram(lp)
    follower.solve()
    return with_all_rows(follower.program, search)


class LazyRows:
    """Tests each region that a search visits against the rows that are left out."""

    def __init__(self, lp: ParametricProgram, limits: np.ndarray, weights: Floats) -> None:
        self._lp, self._limits, self._weights = lp, limits, weights
        self.unresolved = math.inf

    @cached_property
    def _parts(self) -> tuple[Angles, Costs]:
        return Angles(self._lp), Costs.of(self._lp, self._limits, self._weights)

    def clear(self, dense: DenseLP, sides: np.ndarray, key: float, reach: float) -> None:
        """Raise `RowsAdded` if any might bind within reach. If they are too many, the lower bound stops at `key`."""
        lp = self._lp
        if not lp.with_reachable or key >= self.unresolved:
            return
        (angles, costs), reach = self._parts, min(reach, ENDLESS)
        try:
            active, spread = ActiveSet(dense, costs, sides), np.zeros(lp.matrix.shape[0])
            slopes = active.row_slopes(np.arange(len(angles.rows)), active.slopes()[0])
            rises, falls = np.minimum(dense.most, reach), np.minimum(-dense.least, reach)
            farthest = np.maximum(rises, falls)
            spread[angles.rows] = np.minimum(reach * np.abs(slopes).max(axis=1), np.abs(slopes) @ farthest)
            x = angles.completed(lp, active.solution()[0][: active.columns, 0])
            larger = lp.with_reachable(x, spread, farthest / self._weights)
        except (Singular, TooManyRows):
            self.unresolved = key
            return
        if larger is None:
            return
        if dense_bytes(larger) - dense_bytes(lp) > _MOST_BYTES:
            self.unresolved = key
            return
        few_remain = larger.left_out < _WORTH_ALL * larger.matrix.shape[0]  # each new start loses the search so far
        affordable = dense_bytes(larger, larger.left_out) < _MOST_BYTES
        raise RowsAdded(larger.complete() if few_remain and affordable else larger)

    def capped(self, outcome: Outcome) -> Outcome:
        if outcome.lower_bound <= self.unresolved:
            return outcome
        return replace(outcome, lower_bound=self.unresolved, notes=(*outcome.notes, _UNPROVED))
