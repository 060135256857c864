"""From any change to a nearby one at which the question holds and which is locally nearest.

A feasible solution that meets the question is optimal if its gap, the sum of duals times slacks, is zero. Each step
solves the market, makes the gap linear at that solution, and minimises it plus a price times the distance, over all
inputs at once. That can cross many regions. The price falls until the gap closes. This is a penalty alternating
direction method.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.methods.outward.market import Optimum, Start, WarmMarket
from cflib.methods.problem import Outcome
from cflib.program.duals import REACHED
from cflib.program.inputs import Inputs
from cflib.program.linear import LinearProgram
from cflib.program.program import Program
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

_INWARDS = 1e-6  # a change lies on borders, so the market is solved this fraction nearer, in the region beyond them
_GAIN = 1e-4  # a step that gains no larger fraction has stalled
_PATIENCE = 10  # a descent ends if so many steps like its last would not bring it within the radius
_STIFFER = 8.0
_MOST_STIFFENINGS = 5
_CLOSED = 1e-5  # a gap of this fraction of the factual regret is none
_ZERO_DUAL = 1e-7


class _Step(NamedTuple):
    change: Floats
    distance: float
    gap: float
    sides: np.ndarray


class Descent:
    def __init__(self, start: Start, inputs: Inputs) -> None:
        self._free = WarmMarket(start.free.lp, start.basis)
        self._enforced = start.enforced
        self._start = start.basis
        self._inputs = inputs
        self._closed_gap = _CLOSED * start.regret
        self._lp = lp = start.free.lp
        self._relaxation = Relaxation(lp, inputs)
        self._duals_move = bool(lp.cost_shift.nnz) or lp.hessian is not None

    @cached_property
    def _solver(self) -> LinearProgram:
        program = self._with_duals() if self._duals_move else self._relaxation.program
        return LinearProgram(program, grid=self._lp, start=self._start)

    def _with_duals(self) -> Program:
        """A column for the dual of each finite side of a limit, and rows by which those sum to the gradient."""
        lp, primal = self._lp, self._relaxation.program
        normals = sp.hstack([sp.eye_array(lp.columns), lp.matrix.T], format="csc")
        normals = sp.hstack([normals[:, np.isfinite(lp.lower)], -normals[:, np.isfinite(lp.upper)]])
        curvature = sp.csr_array((lp.columns,) * 2 if lp.hessian is None else sp.diags_array(lp.hessian))
        program = primal.with_columns(sp.csr_array((primal.matrix.shape[0], normals.shape[1])), 0.0, 0.0, np.inf)
        return program.with_rows(sp.hstack([-curvature, -lp.cost_shift, lp.cost_shift, normals]), lp.cost, lp.cost)

    def run(self, change: Floats, price: float, radius: float) -> Generator[None, None, np.ndarray | None]:
        """Yields after each step. If the gap closes within the radius, returns the sides of the limits that bind there.

        `price` is the gap that a unit of distance is worth at first.
        """
        self._free.start_from(self._start)
        for _ in range(_MOST_STIFFENINGS):
            value, stalled = math.inf, False
            while not stalled:
                step = self._step(change, price)
                yield None
                if step is None:
                    return None
                before, value, change = value, step.distance + step.gap / price, step.change
                if value - _PATIENCE * max(before - value, 0.0) > radius:
                    return None
                stalled = value >= (1 - _GAIN) * before
            assert step is not None
            if not step.gap:
                return step.sides if step.distance < radius - Outcome.tolerance / 2 else None
            price /= _STIFFER
        return None

    def _step(self, change: Floats, price: float) -> _Step | None:
        lp, inside = self._lp, (1 - _INWARDS) * change
        optimum = self._free.solve(inside)
        granted = self._enforced.solve(inside) if self._duals_move else optimum
        if optimum is None or granted is None:
            return None
        duals = optimum.duals * (np.abs(optimum.duals) > _ZERO_DUAL)
        if lp.hessian is None and not lp.shift.nnz:  # `granted` stays feasible, so only its own gap matters
            duals[:] = 0.0
        x = granted.values[: lp.columns]
        values = np.concatenate([x, lp.matrix @ x + lp.shift @ inside])
        if not self._duals_move and (basis := self._free.solver.basis):  # it is dual feasible under the new costs
            self._solver.start_from(basis)
        if not np.isfinite(self._solver.minimum(self._costs(duals, values, price))):
            return None
        solution = self._solver.solution()[0]
        own, change = self._own_optimum(solution), self._relaxation.change(solution)
        gap, sides = _gap(lp, duals, own.values), -np.sign(duals)
        if self._duals_move:
            gap += _gap(lp, own.duals, values)
            at_lower = (values <= lp.lower + REACHED) | (own.duals > _ZERO_DUAL)
            at_upper = (values >= lp.upper - REACHED) | (own.duals < -_ZERO_DUAL)
            sides = np.where(at_upper, 1, np.where(at_lower, -1, sides))
        gap = gap if gap > self._closed_gap else 0.0
        return _Step(change, float(self._inputs.weights @ np.abs(change)), gap, sides.astype(np.int8))

    def _costs(self, duals: Floats, values: Floats, price: float) -> Floats:
        """These duals times the program's slacks, its duals times the slacks of these values, and the distance."""
        lp = self._lp
        on_rows = duals[lp.columns :] @ lp.shift
        steps = price * np.tile(self._inputs.weights, 2) + np.concatenate([on_rows, -on_rows])
        primal = np.concatenate([duals[: lp.columns] + duals[lp.columns :] @ lp.matrix, steps])
        if not self._duals_move:
            return primal
        slacks = np.concatenate([values - lp.lower, lp.upper - values])
        return np.concatenate([primal, np.where(slacks > REACHED, slacks, 0.0)[np.isfinite(slacks)]])

    def _own_optimum(self, solution: Floats) -> Optimum:
        """The values and the duals of the market's limits in a solution of the program."""
        lp, first = self._lp, self._relaxation.program.columns
        finite, limits = np.isfinite([lp.lower, lp.upper]) & self._duals_move, self._relaxation.market_limits
        count, by_side = int(finite.sum()), np.zeros(finite.shape)
        by_side[finite] = solution[first : first + count]
        return Optimum(solution[np.where(limits < lp.columns, limits, limits + count)], by_side[0] - by_side[1])


def _gap(lp: Program, duals: Floats, values: Floats) -> float:
    ends = np.where(duals > 0, lp.lower, lp.upper)
    priced = (duals != 0) & np.isfinite(ends) & (lp.lower < lp.upper)
    return float(duals[priced] @ (values - ends)[priced])
