"""The market in shift-factor form: the angles eliminated, so that a basis is a few lines and marginal units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.errors import CflibError
from cflib.memo import Memo
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

FAR_MW = 1e7  # stands in for a unit's missing limit, so that the dual simplex has a start
_MOST_GIB = 8
_NOISE = 1e-11
_CHUNK = 32  # columns eliminated at a time, so that they stay in the processor's cache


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


def condense(lp: ParametricProgram, inputs: Inputs, strict: bool = False) -> tuple[DenseLP, np.ndarray]:
    """The dense form, and for each of its market limits the position of the same limit in `lp`.

    Ties are broken for the question, or against it if strict.
    """
    key = "shift factors", inputs.weights.tobytes(), lp.asked.prices.tobytes()
    network = lp.memo.get(key, lambda: _ShiftFactors(lp, inputs.weights))
    asked, asked_shift = network.asked_rows(lp)
    lower, upper = network.limits(lp)
    matrix, favour = np.concatenate([network.matrix, asked]), asked.sum(axis=0)
    total = inputs.of_kind("demand") / inputs.weights if inputs.keep_total else np.zeros(0)
    dense = DenseLP(
        matrix=matrix,
        by_column=np.concatenate([network.by_column, asked.T], axis=1),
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
    )
    # One memory layout, or numba would compile everything again for another.
    return DenseLP(*map(np.ascontiguousarray, dense)), network.positions


def without_stand_ins(dense: DenseLP, sides: np.ndarray) -> DenseLP:
    """With the units' missing limits missing again, unless this basis rests on one."""
    lower, upper, columns = dense.lower.copy(), dense.upper.copy(), dense.matrix.shape[1]
    for side, limits in ((-1, lower[:columns]), (1, upper[:columns])):
        limits[(limits == side * FAR_MW) & (sides[:columns] != side)] = side * np.inf
    return dense._replace(lower=lower, upper=upper)


def dense_bytes(lp: ParametricProgram, further_rows: int = 0) -> int:
    """About what the dense form takes."""
    rows = lp.matrix.shape[0] + further_rows - len(lp.angles)
    return 8 * rows * (lp.shift.shape[1] + 4 * (lp.columns - len(lp.angles)))


class Angles:
    """The balances that determine the angles, factorised. `columns` and `rows` are those that remain."""

    def __init__(self, lp: ParametricProgram) -> None:
        self.columns = np.setdiff1d(np.arange(lp.columns), lp.angles)
        self.rows, self._balances = np.setdiff1d(np.arange(lp.matrix.shape[0]), lp.angle_rows), lp.angle_rows
        self.in_rows = lp.matrix[self.rows][:, lp.angles]
        try:
            self.solve = splu(lp.matrix[lp.angle_rows][:, lp.angles].tocsc()).solve
        except RuntimeError as error:
            raise CflibError("The grid's reactances cancel out, so its flows are not determined.") from error

    def completed(self, lp: ParametricProgram, dispatch: Floats) -> Floats:
        """The remaining columns' values, with the angles that go with them under this program's limits."""
        values = np.zeros(lp.columns)
        values[self.columns] = dispatch
        values[lp.angles] = self.solve((lp.row_lower - lp.matrix @ values)[lp.angle_rows])
        return values

    def eliminated(self, coefficients: sp.sparray) -> Iterator[Floats]:
        """What these columns do to the remaining rows once the angles have followed, a few columns at a time."""
        direct, injections = (sp.csr_array(coefficients)[rows].tocsc() for rows in (self.rows, self._balances))
        for start in range(0, direct.shape[1], _CHUNK):
            some = slice(start, start + _CHUNK)
            chunk = direct[:, some].toarray() - self.in_rows @ self.solve(injections[:, some].toarray())
            chunk[np.abs(chunk) < _NOISE] = 0.0
            yield chunk


class _ShiftFactors:
    """The part of the dense form that depends on neither the demand nor the asked outputs and flows."""

    def __init__(self, lp: ParametricProgram, weights: Floats) -> None:
        if (gib := dense_bytes(lp) / 2**30) > _MOST_GIB:
            raise CflibError(
                f"The search would need {gib:.0f} GiB for this grid's shift factors; the limit is {_MOST_GIB}. "
                "Name the inputs that may move with `only`."
            )
        self._angles = angles = Angles(lp)
        self.columns, self.positions = angles.columns, np.concatenate([angles.columns, lp.columns + angles.rows])
        on_columns, on_inputs = lp.matrix[:, self.columns], sp.csr_array(lp.shift / weights)
        self._injections = sp.hstack([on_columns, on_inputs], format="csr")[lp.angle_rows].T.tocsr()
        self.matrix, self.shift = self._eliminate(on_columns), self._eliminate(on_inputs)
        prices = self._eliminate(sp.csr_array(lp.asked.prices.T))
        self.by_column, self.price_rows = np.ascontiguousarray(self.matrix.T), np.ascontiguousarray(prices.T)
        self.steepest = np.maximum(self.shift.max(axis=1, initial=0.0), -self.shift.min(axis=1, initial=0.0))
        self.last_tie_break = np.random.default_rng(0).uniform(1, 2, len(self.columns))
        ranged = (lp.lower < lp.upper)[lp.columns + angles.rows]
        self._scale, self._repeats, self._group = _repeats([self.matrix, self.shift, prices], ranged)

    def _eliminate(self, coefficients: sp.csr_array) -> Floats:
        dense = np.empty((len(self._angles.rows), coefficients.shape[1]))
        for at, chunk in enumerate(self._angles.eliminated(coefficients)):
            dense[:, at * _CHUNK : (at + 1) * _CHUNK] = chunk
        return dense

    def asked_rows(self, lp: ParametricProgram) -> tuple[Floats, Floats]:
        """On the columns and on the inputs."""
        rows = -(self._injections @ self._angles.solve(lp.asked.rows[:, lp.angles].T, "T")).T
        rows[np.abs(rows) < _NOISE] = 0.0
        split = len(self.columns)
        return rows[:, :split] + lp.asked.rows[:, self.columns], rows[:, split:].copy()

    def limits(self, lp: ParametricProgram) -> tuple[Floats, Floats]:
        """Of rows that are multiples of each other, such as parallel lines, only the tightest keeps its limit."""
        angles = self._angles.solve(lp.lower[lp.columns + lp.angle_rows])
        sides = np.array([lp.lower, lp.upper])[:, lp.columns + self._angles.rows] - self._angles.in_rows @ angles
        sides[:, self._scale == 0] = [[-np.inf], [np.inf]]
        rows, scale = self._repeats, self._scale[self._repeats]
        for direction in (1, -1) if len(rows) else ():
            side = (direction * scale > 0).astype(int)
            order = np.lexsort((direction * sides[side, rows] / scale, self._group))
            looser = order[1:][np.diff(self._group[order]) == 0]
            sides[side[looser], rows[looser]] = np.where(side[looser], np.inf, -np.inf)
        floors = lp.asked.floor - lp.asked.rows[:, lp.angles] @ angles
        lower = np.concatenate([np.maximum(lp.lower[self.columns], -FAR_MW), sides[0], floors])
        return lower, np.concatenate([np.minimum(lp.upper[self.columns], FAR_MW), sides[1], floors + np.inf])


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
