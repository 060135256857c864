"""A first answer on a large grid, before any dense matrix: move one input at a time, and solve the sparse market.

Granting the question relieves some lines. If one of them is congested and its dual rises far enough, the market grants
it freely. A merit order for that line alone estimates how far an input has to move for this, which ranks the inputs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.errors import SolverFailed, Unbounded
from cflib.memo import Memo
from cflib.methods.problem import Problem
from cflib.methods.regions.dense import FAR_MW
from cflib.program.angles import Angles
from cflib.program.lazy import solver_for
from cflib.program.parametric import Labels, ParametricProgram, Rows
from cflib.types import Floats

_LINES = 150  # of those nearest their limits, and of those relieved most
_MOVES = 24
_WORST_ESTIMATE = 10  # a move is tried within this factor of its estimate
_TOP_PRICE = 1e3  # times the top bid: what a move bids for itself, so that it ends just short of infeasibility
_PRECISION = 1e-4  # of a bisection
_NOISE = 1e-6


def single_input_answers(problem: Problem, lp: ParametricProgram, deadline: Deadline) -> Iterator[Floats]:
    """Checked values of the inputs, each nearer than the one before and than the problem's radius."""
    inputs, radius = problem.inputs, problem.radius
    if lp.cost_shift.nnz or len(lp.asked.price_floor) or inputs.keep_total:
        return
    with suppress(SolverFailed, Unbounded):
        if not (moves := _likely_moves(problem, lp)):
            return
        market = _Market(lp, moves)
        for move, (at, estimate) in enumerate(moves):
            room = abs((inputs.upper if estimate > 0 else inputs.lower)[at] - inputs.factual[at])
            reach = min(room, (1 - _PRECISION) * radius / inputs.weights[at], _WORST_ESTIMATE * abs(estimate))
            if reach * _WORST_ESTIMATE > abs(estimate) and (length := market.shortest(move, estimate, reach, deadline)):
                values = inputs.tidy(inputs.factual + np.sign(estimate) * length * (np.arange(len(inputs)) == at))
                if problem.check(values).holds:
                    radius = inputs.distance(values)
                    yield values


def _top_price(lp: ParametricProgram) -> float:
    return _TOP_PRICE * max(np.abs(lp.cost).max(), 1.0)


def _likely_moves(problem: Problem, lp: ParametricProgram) -> list[tuple[int, float]]:
    """Inputs, each with an estimate of the change that it needs. The nearest come first."""
    inputs, asked, split, count = problem.inputs, lp.asked, lp.columns, len(lp.asked.floor)
    none = sp.csr_array((count, len(inputs)))
    free = solver_for(lp)
    forced = solver_for(
        lp.constrained(Rows(Labels.of("asked", [""] * count), asked.rows, asked.floor, asked.floor + np.inf, none))
    )
    if not (free.solve() and forced.solve()):
        return []
    (values, duals), granted = free.solution(), forced.solution()[0][: len(lp.lower)]
    extra_cost, angles = lp.objective(granted[:split]) - lp.objective(values[:split]), Angles(lp)
    relief = (values - granted)[split:]
    slack = np.where(relief > 0, (lp.upper - values)[split:], (values - lp.lower)[split:])
    lines = np.flatnonzero((np.abs(relief) > extra_cost / _top_price(lp) + _NOISE) & np.isfinite(slack))
    lines = np.union1d(*(lines[np.argsort(order[lines])[:_LINES]] for order in (slack, -np.abs(relief))))

    # The rows in terms of outputs and inputs, when the marginal units keep the binding rows at their limits.
    binding = np.intersect1d(angles.rows, np.flatnonzero(np.abs(duals[split:]) > _NOISE))
    unmet = np.argmax(asked.floor - asked.rows @ values[:split])
    whole = sp.hstack([lp.matrix, lp.shift], format="csr")
    rows = sp.vstack(
        [whole[binding], whole[lines], sp.hstack([sp.csr_array(asked.rows[[unmet]]), none[[0]]])], format="csr"
    )
    rows = rows.toarray() + angles.of_rows(rows[:, lp.angles].toarray(), angles.injections(whole))
    held, rows = rows[: len(binding)], rows[len(binding) :]
    marginal = angles.columns[np.abs(duals[angles.columns]) <= _NOISE]
    rows -= np.linalg.lstsq(held[:, marginal].T, rows[:, marginal].T)[0].T @ held

    costs, ranges = duals[angles.columns], np.minimum(lp.upper - lp.lower, FAR_MW)[angles.columns]
    effects = rows[:-1, angles.columns] * ~asked.rows[:, angles.columns].any(axis=0)  # of the other units
    sooner = costs * (costs + effects * ((1 - _NOISE) * extra_cost / relief[lines])[:, None]) < 0
    pushes = np.sign(relief[lines]) * (slack[lines] + (sooner * np.abs(effects)) @ ranges) + relief[lines]
    pushes = np.r_[pushes, asked.floor[unmet] - asked.rows[unmet] @ values[:split]]
    changes = pushes[:, None] / np.where(np.abs(rows[:, split:]) > _NOISE, rows[:, split:], np.nan)
    allowed = (inputs.lower - inputs.factual <= changes) & (changes <= inputs.upper - inputs.factual)
    distances = np.where(allowed, np.abs(changes) * inputs.weights, np.inf)
    moves: dict[tuple[int, bool], tuple[int, float]] = {}
    for row in np.argsort(distances.min(axis=1)):
        if distances[row, at := int(distances[row].argmin())] < math.inf:
            moves.setdefault((at, changes[row, at] > 0), (at, changes[row, at]))
    return list(moves.values())[:_MOVES]


class _Market:
    """With a column for each move. It has a solution however far one is allowed to go."""

    def __init__(self, lp: ParametricProgram, moves: list[tuple[int, float]]) -> None:
        entries = lp.shift[:, [at for at, _ in moves]] * np.sign([estimate for _, estimate in moves])
        wider = lp.with_columns(entries, -_top_price(lp), 0.0, 0.0)
        hessian = None if lp.hessian is None else np.r_[lp.hessian, np.zeros(len(moves))]
        parts = {name: getattr(wider, name) for name in ("cost", "matrix", "lower", "upper")}
        self._lp, self._moves = lp, lp.columns + np.arange(len(moves))
        self._solver = solver_for(replace(lp, **parts, hessian=hessian, memo=Memo()))

    def shortest(self, move: int, estimate: float, reach: float, deadline: Deadline) -> float | None:
        """A length within reach at which the question holds, and just below which it does not."""
        low, length, found = 0.0, min(1.02 * abs(estimate), reach), None
        while not deadline.passed and length > low + _PRECISION * length + _NOISE:
            reached, met = self._solve(move, length)
            if met:
                found = reached
            elif found is None and reached < length - _NOISE:
                return None
            else:
                low = length
            length = min(2 * length, reach) if found is None else (low + found) / 2
        return found

    def _solve(self, move: int, length: float) -> tuple[float, bool]:
        """How far the move gets, and whether the question holds there."""
        lp, moves = self._lp, self._moves
        self._solver.set_limits(moves, np.zeros(len(moves)), length * (moves == moves[move]))
        if not self._solver.solve():
            return 0.0, False
        values = self._solver.solution()[0]
        return values[moves[move]], bool((lp.asked.rows @ values[: lp.columns] >= lp.asked.floor - 1e-7).all())
