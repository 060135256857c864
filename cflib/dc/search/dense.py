"""The market in shift-factor form: the angles eliminated, so that a basis is a few lines and marginal units."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.case import Floats
from cflib.dc.model import MarketLP
from cflib.errors import CflibError
from cflib.inputs import Inputs

FAR_MW = 1e7  # stands in for a unit's missing limit
_NOISE = 1e-11
_CHUNK = 256  # columns eliminated at a time, which bounds the memory beside the result


class DenseLP(NamedTuple):
    """As `MarketLP`, with the question's rows last. Inputs are scaled by their weights, so distance is the l1 norm."""

    matrix: Floats
    by_column: Floats  # its transpose
    shift: Floats
    steepest: Floats  # per row, the largest entry of `shift` in size
    lower: Floats
    upper: Floats
    costs: Floats  # three rows: the bids, the question's tie-break, and a tie-break that leaves no ties
    market_limits: int  # how many limits precede the question's
    price_rows: Floats  # asked prices, per dual of a row
    price_floor: Floats
    least: Floats  # bounds of the change
    most: Floats
    cuts: Floats  # every explanation has `cut_slack + cuts @ change >= 0`
    cut_slack: Floats
    anchor: Floats  # the change at which the search starts


def condense(lp: MarketLP, inputs: Inputs, strict: bool = False) -> tuple[DenseLP, np.ndarray]:
    """The dense form, and for each of its market limits the position of the same limit in `lp`.

    Ties are broken for the question, or against it if strict.
    """
    columns = np.setdiff1d(np.arange(lp.columns), lp.angles)
    rows = np.setdiff1d(np.arange(lp.matrix.shape[0]), lp.angle_rows)
    matrix, shift, prices, offset = _eliminate_angles(lp, columns, rows)
    shift /= inputs.weights
    lower = np.concatenate([lp.lower[lp.columns + rows], lp.asked_floor]) - offset
    upper = np.concatenate([lp.upper[lp.columns + rows], np.full(len(lp.asked), np.inf)]) - offset

    market = slice(len(rows))
    _drop_repeats([matrix[market], shift[market], prices[market]], lower[market], upper[market])
    kept = np.isfinite(lower) | np.isfinite(upper)
    if not kept.all():
        matrix, shift, prices, lower, upper = (part[kept] for part in (matrix, shift, prices, lower, upper))
    origin = np.concatenate([columns, lp.columns + rows[kept[market]]])

    favour = matrix[len(matrix) - len(lp.asked) :].sum(axis=0)
    costs = [lp.cost[columns], favour if strict else -favour, np.random.default_rng(0).uniform(1, 2, len(columns))]
    total = inputs.of_kind("demand") / inputs.weights
    dense = DenseLP(
        matrix=matrix,
        by_column=np.ascontiguousarray(matrix.T),
        shift=shift,
        steepest=np.maximum(shift.max(axis=1, initial=0.0), -shift.min(axis=1, initial=0.0)),
        lower=np.concatenate([np.maximum(lp.lower[columns], -FAR_MW), lower]),
        upper=np.concatenate([np.minimum(lp.upper[columns], FAR_MW), upper]),
        costs=np.array(costs),
        market_limits=len(origin),
        price_rows=np.ascontiguousarray(prices.T),
        price_floor=lp.price_floor,
        least=(inputs.lower - inputs.factual) * inputs.weights,
        most=(inputs.upper - inputs.factual) * inputs.weights,
        cuts=np.array([total, -total] if inputs.keep_total else np.zeros((0, len(inputs)))),
        cut_slack=np.zeros(2 * inputs.keep_total),
        anchor=np.zeros(len(inputs)),
    )
    return dense, origin


def _eliminate_angles(lp: MarketLP, columns: np.ndarray, rows: np.ndarray) -> tuple[Floats, Floats, Floats, Floats]:
    """The remaining rows and the question's: on the columns, the change and the asked prices, and their constant."""
    height, asked = lp.matrix.shape[0], len(lp.asked)
    matrix = sp.vstack([lp.matrix, sp.csr_array(lp.asked)], format="csr")
    pinned = np.zeros((height, 1))
    pinned[lp.angle_rows, 0] = -lp.lower[lp.columns + lp.angle_rows]
    others = sp.hstack([lp.shift, sp.csr_array(np.hstack([lp.asked_prices.T, pinned]))], format="csr")
    others.resize(height + asked, others.shape[1])
    everything = sp.hstack([matrix[:, columns], others], format="csr")
    remaining = np.concatenate([rows, height + np.arange(asked)])
    dense = everything[remaining].toarray()
    if len(lp.angles):
        on_angles = matrix[:, lp.angles]
        try:
            factors = splu(on_angles[lp.angle_rows].tocsc())
        except RuntimeError as error:
            raise CflibError("The grid's reactances cancel out, so its flows are not determined.") from error
        injections, on_angles = everything[lp.angle_rows].tocsc(), on_angles[remaining]
        for start in range(0, dense.shape[1], _CHUNK):
            chunk = dense[:, start : start + _CHUNK]
            chunk -= on_angles @ factors.solve(injections[:, start : start + _CHUNK].toarray())
            chunk[np.abs(chunk) < _NOISE] = 0.0
    parts = np.split(dense, np.cumsum([len(columns), lp.shift.shape[1], len(lp.price_floor)]), axis=1)
    return parts[0].copy(), parts[1].copy(), parts[2].copy(), parts[3][:, 0].copy()


def _drop_repeats(parts: list[Floats], lower: Floats, upper: Floats) -> None:
    """Of rows that are multiples of each other, as parallel and series lines are, keep the tightest limit each way."""
    random = np.random.default_rng(0)
    marks = sum(part @ random.normal(size=(part.shape[1], 3)) for part in parts) + np.zeros((len(lower), 3))
    scale = marks[:, 0]
    lower[scale == 0], upper[scale == 0] = -np.inf, np.inf
    rows = np.flatnonzero((scale != 0) & (lower < upper))
    groups: dict[tuple[float, ...], list[int]] = {}
    for row, mark in zip(rows.tolist(), (marks[rows, 1:] / scale[rows, None]).round(10).tolist(), strict=True):
        groups.setdefault(tuple(mark), []).append(row)
    for group in (group for group in groups.values() if len(group) > 1):
        for direction in (1, -1):
            sides = [(upper if direction * scale[row] > 0 else lower, row) for row in group]
            sides.sort(key=lambda side: direction * side[0][side[1]] / scale[side[1]])
            for limits, row in sides[1:]:
                limits[row] = np.inf if limits is upper else -np.inf


def one_market_per_condition(lp: MarketLP) -> MarketLP:
    """Copies of the market on the same inputs, a condition each, so that each breaks ties against its own condition."""
    copies, height = len(lp.asked), lp.matrix.shape[0]

    def limits(side: Floats) -> Floats:
        return np.concatenate([np.tile(side[: lp.columns], copies), np.tile(side[lp.columns :], copies)])

    return replace(
        lp,
        cost=np.tile(lp.cost, copies),
        matrix=sp.block_diag([lp.matrix] * copies, format="csr"),
        lower=limits(lp.lower),
        upper=limits(lp.upper),
        shift=sp.vstack([lp.shift] * copies, format="csr"),
        cost_shift=sp.vstack([lp.cost_shift] * copies, format="csr"),
        asked=sp.block_diag([row[None, :] for row in lp.asked]).toarray(),
        asked_prices=np.pad(lp.asked_prices, ((0, 0), (0, (copies - 1) * height))),
        angles=np.concatenate([lp.angles + copy * lp.columns for copy in range(copies)]),
        angle_rows=np.concatenate([lp.angle_rows + copy * height for copy in range(copies)]),
    )
