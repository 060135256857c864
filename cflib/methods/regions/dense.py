"""The market in shift-factor form: the angles eliminated, so that a basis is a few lines and marginal units."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.memo import Memo
from cflib.program.angles import Angles
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

FAR = 1e7  # stands in for a unit's missing limit, so that the dual simplex has a start
_MOST_GIB = 8


class DenseLP(NamedTuple):
    """The program, with the question's rows last. Inputs are scaled by their weights, so distance is the l1 norm."""

    matrix: Floats
    by_column: Floats  # its transpose
    shift: Floats  # the market's rows only: this is the large one, and questions share it
    asked_shift: Floats
    steepest: Floats  # per row of `shift`, its largest entry in size
    lower: Floats
    upper: Floats
    costs: Floats  # three rows: the bids, the question's tie-break, and a tie-break that leaves no ties
    price_rows: Floats  # asked prices, per dual of a row
    price_floor: Floats
    least: Floats  # bounds of the change
    most: Floats
    cuts: Floats  # every explanation has `cut_slack + cuts @ change >= 0`
    cut_slack: Floats
    anchor: Floats  # the change at which the search starts
    usual: Floats  # the limits' values under some values of the columns, from which few have to move for any basis


def condense(
    lp: ParametricProgram, inputs: Inputs, strict: bool = False, narrower: DenseLP | None = None
) -> tuple[DenseLP, np.ndarray]:
    """The dense form, and for each of its market limits the position of the same limit in `lp`.

    Ties are broken for the question, or against it if strict. `narrower` is the dense form of the program's first rows,
    from which the search goes on.
    """
    key = "shift factors", inputs.weights.tobytes(), lp.asked.prices.tobytes()
    build = partial(_ShiftFactors, lp, inputs.weights, narrower)
    network = build() if narrower else lp.memo.get(key, build)
    asked, asked_shift = network.asked_rows(lp)
    lower, upper = network.limits(lp)
    matrix, favour = np.concatenate([network.matrix, asked]), asked.sum(axis=0)
    total = inputs.in_total / inputs.weights if inputs.keep_total else np.zeros(0)
    dense = DenseLP(
        matrix=matrix,
        by_column=matrix.T,
        shift=network.shift,
        asked_shift=asked_shift,
        steepest=network.steepest,
        lower=lower,
        upper=upper,
        costs=np.array([lp.cost[network.columns], favour if strict else -favour, network.last_tie_break]),
        price_rows=network.price_rows,
        price_floor=lp.asked.price_floor,
        least=(inputs.lower - inputs.factual) * inputs.weights,
        most=(inputs.upper - inputs.factual) * inputs.weights,
        cuts=np.array([total, -total]).reshape(2 * inputs.keep_total, len(inputs)),
        cut_slack=np.zeros(2 * inputs.keep_total),
        anchor=np.zeros(len(inputs)),
        usual=np.zeros(len(lower)),
    )
    if narrower:
        dense = dense._replace(cuts=narrower.cuts, cut_slack=narrower.cut_slack, anchor=narrower.anchor)
    # One memory layout, or numba would compile everything again for another.
    return DenseLP(*map(np.ascontiguousarray, dense)), network.positions


def started_from(dense: DenseLP, sides: np.ndarray, lp: ParametricProgram, positions: np.ndarray) -> DenseLP:
    """Ready for bases near this one. The columns have their own limits again, but for a cap on which it rests."""
    lower, upper, columns = dense.lower.copy(), dense.upper.copy(), dense.matrix.shape[1]
    for side, limits, own in ((-1, lower[:columns], lp.lower), (1, upper[:columns], lp.upper)):
        np.copyto(limits, own[positions[:columns]], where=sides[:columns] != side)
    rest = np.where(sides[:columns] > 0, upper[:columns], np.where(sides[:columns] < 0, lower[:columns], 0.0))
    rest[np.abs(rest) == FAR] = 0.0  # moving away from there would leave rounding behind
    return dense._replace(lower=lower, upper=upper, usual=np.concatenate([rest, dense.matrix @ rest]))


def padded(dense: DenseLP, sides: np.ndarray) -> np.ndarray:
    """The sides of all limits, given those of the first. The rest do not bind."""
    full = np.zeros(len(dense.by_column) + len(dense.shift), np.int8)
    full[: len(sides)] = sides
    return full


def dense_bytes(lp: ParametricProgram, further_rows: int = 0) -> int:
    """About what the dense form takes."""
    rows = lp.matrix.shape[0] + further_rows - len(lp.angles)
    return 8 * rows * (lp.shift.shape[1] + 3 * (lp.columns - len(lp.angles)))


class _ShiftFactors:
    """The part of the dense form that depends on neither the demand nor the asked outputs and flows."""

    def __init__(self, lp: ParametricProgram, weights: Floats, narrower: DenseLP | None = None) -> None:
        if (gib := dense_bytes(lp) / 2**30) > _MOST_GIB:
            raise CflibError(
                f"The search would need {gib:.0f} GiB for its shift factors; the limit is {_MOST_GIB}. "
                "Name the inputs that may move with `only`, or use method 'outward'."
            )
        self._angles = angles = Angles(lp)
        self.columns, self.positions = angles.columns, np.concatenate([angles.columns, lp.columns + angles.rows])
        parts = lp.matrix[:, self.columns], sp.csr_array(lp.shift / weights), sp.csr_array(lp.asked.prices.T)
        self._injections = angles.injections(sp.hstack(parts, format="csr"))
        self.matrix, self.shift, prices = factors = [np.empty((len(angles.rows), part.shape[1])) for part in parts]
        known = len(narrower.shift) if narrower else 0
        if narrower:
            self.matrix[:known], self.shift[:known] = narrower.matrix[:known], narrower.shift
            prices[:known] = narrower.price_rows.T
        angles.eliminate(parts, known, factors)
        self.price_rows = np.ascontiguousarray(prices.T)
        self.steepest = np.maximum(self.shift.max(axis=1, initial=0.0), -self.shift.min(axis=1, initial=0.0))
        self.last_tie_break = np.random.default_rng(0).uniform(1, 2, len(self.columns))
        self.last_tie_break[np.isinf(lp.lower[self.columns])] *= -1  # towards a limit, if there is one
        ranged = (lp.lower < lp.upper)[lp.columns + angles.rows]
        self._scale, self._repeats, self._group = _repeats(factors, ranged)

    def asked_rows(self, lp: ParametricProgram) -> tuple[Floats, Floats]:
        """On the columns and on the inputs."""
        rows, split = self._angles.of_rows(lp.asked.rows[:, lp.angles], self._injections), len(self.columns)
        return rows[:, :split] + lp.asked.rows[:, self.columns], rows[:, split : split + self.shift.shape[1]].copy()

    def limits(self, lp: ParametricProgram) -> tuple[Floats, Floats]:
        """Of rows that are multiples of each other, such as parallel lines, only the tightest keeps its limit."""
        angles = self._angles.solve(lp.lower[lp.columns + lp.angle_rows])
        sides = np.array([lp.lower, lp.upper])[:, lp.columns + self._angles.rows] - self._angles.in_rows @ angles
        sides[:, self._scale == 0] = [[-np.inf], [np.inf]]
        rows, scale = self._repeats, self._scale[self._repeats]
        for direction in (1, -1) if len(rows) else ():
            side = (direction * scale > 0).astype(int)
            order = np.lexsort(((direction * sides[side, rows] / scale).round(9), self._group))
            looser = order[1:][np.diff(self._group[order]) == 0]
            sides[side[looser], rows[looser]] = np.where(side[looser], np.inf, -np.inf)
        floors = lp.asked.floor - lp.asked.rows[:, lp.angles] @ angles
        lower = np.concatenate([np.maximum(lp.lower[self.columns], -FAR), sides[0], floors])
        return lower, np.concatenate([np.minimum(lp.upper[self.columns], FAR), sides[1], floors + np.inf])


def _repeats(parts: list[Floats], ranged: np.ndarray) -> tuple[Floats, np.ndarray, np.ndarray]:
    """A signed size of every row; the rows that are multiples of another; and a number for each such group."""
    random = np.random.default_rng(0)
    marks = np.sum([part @ random.normal(size=(part.shape[1], 3)) for part in parts], axis=0)
    rows = np.flatnonzero((marks[:, 0] != 0) & ranged)
    directions = (marks[rows, 1:] / marks[rows, :1]).round(10)
    _, group, sizes = np.unique(directions, axis=0, return_inverse=True, return_counts=True)
    return marks[:, 0], rows[sizes[group] > 1], group[sizes[group] > 1]


def one_market_per_condition(lp: ParametricProgram) -> ParametricProgram:
    """Copies of the market on the same inputs, a condition each, so that each breaks ties against its own condition."""
    copies, height = len(lp.asked.rows), lp.matrix.shape[0]

    def limits(side: Floats) -> Floats:
        return np.concatenate([np.tile(side[: lp.columns], copies), np.tile(side[lp.columns :], copies)])

    return replace(
        lp,
        memo=Memo(),
        cost=np.tile(lp.cost, copies),
        hessian=None if lp.hessian is None else np.tile(lp.hessian, copies),
        matrix=sp.block_diag([lp.matrix] * copies, format="csr"),
        lower=limits(lp.lower),
        upper=limits(lp.upper),
        shift=sp.vstack([lp.shift] * copies, format="csr"),
        cost_shift=sp.vstack([lp.cost_shift] * copies, format="csr"),
        asked=lp.asked._replace(
            rows=sp.block_diag([row[None, :] for row in lp.asked.rows]).toarray(),
            prices=np.pad(lp.asked.prices, ((0, 0), (0, (copies - 1) * height))),
        ),
        angles=np.concatenate([lp.angles + copy * lp.columns for copy in range(copies)]),
        angle_rows=np.concatenate([lp.angle_rows + copy * height for copy in range(copies)]),
    )
