"""The inequalities of a region, compiled: the changes under which one basis stays optimal.

Inside a region every limit's value is affine in the change. Of hundreds of limits few can be reached from near
the factual inputs, so rows are only written down once a cheap bound has failed to rule them out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.methods.regions.basis import Basis, rebalance, resting
from cflib.methods.regions.compiled import NONE, in_place, inner
from cflib.methods.regions.dense import DenseLP
from cflib.methods.regions.nearest import Vertex, exchange_rates, fastest_rise, nearest
from cflib.methods.regions.vectors import add, combine, dot, fill, steepest
from cflib.types import Floats

TOUCH = 1e-7
_FLAT = 1e-9  # a limit with no larger slope does not move with the change


class Borders(NamedTuple):
    """Rows `slack + slopes @ change >= 0`, the cuts first, and what is needed to write more of them."""

    used: np.ndarray  # one number: how many rows are written
    slopes: Floats
    slack: Floats
    limits: np.ndarray
    sides: np.ndarray
    written: np.ndarray  # by side and limit
    values: Floats  # of the limits, with no change
    moves: Floats  # of the marginal columns, per input
    steepest: Floats  # by limit, a bound on its slopes
    slope: Floats  # of the limit in hand
    scales: Floats


@inner
def open_borders(lp: DenseLP, sides: np.ndarray, basis: Basis) -> Borders:
    columns, inputs, size = lp.matrix.shape[1], lp.shift.shape[1], len(basis.binding)
    values = resting(lp, sides)
    rebalance(lp, sides, basis, values, False)
    moves, bounds, binding = np.empty((size, inputs)), np.zeros(len(values)), np.empty((size, inputs))
    none = np.zeros(inputs)
    for at in range(size):
        fill(binding[at], -1.0, lp.shift[basis.binding[at]])
    fill(bounds[columns : len(sides)], 1.0, lp.steepest)
    for at in range(size):
        combine(moves[at], none, basis.inverse[at], binding)
        column = basis.marginal[at]
        bounds[column] = steep = steepest(moves[at])
        for row in range(len(lp.steepest)):
            bounds[columns + row] += abs(lp.by_column[column, row]) * steep
    most = len(lp.cuts) + 2 * (size + len(lp.matrix)) + 1
    borders = Borders(
        np.full(1, len(lp.cuts)),
        np.empty((most, inputs)),
        np.empty(most),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.zeros((2, len(values)), np.bool_),
        values,
        moves,
        bounds,
        np.empty(inputs),
        np.empty(size),
    )
    for row in range(len(lp.cuts)):
        fill(borders.slopes[row], 1.0, lp.cuts[row])
        borders.slack[row] = lp.cut_slack[row]
    return borders


@inner
def enter(lp: DenseLP, sides: np.ndarray, basis: Basis, borders: Borders, vertex: Vertex) -> float:
    """The region's nearest point, by writing down the most violated limit until there is none."""
    columns = lp.matrix.shape[1]
    while True:
        distance = nearest(borders.slopes, borders.slack, borders.used[0], lp.least, lp.most, np.inf, vertex)
        if not 0 <= distance < np.inf:
            return distance
        values = borders.values.copy()
        for at in range(len(vertex.point)):
            if vertex.point[at] != 0.0:
                for row in range(len(lp.shift)):
                    values[columns + row] += lp.shift[row, at] * vertex.point[at]
        for at in range(len(basis.marginal)):
            step = dot(borders.moves[at], vertex.point)
            values[basis.marginal[at]] += step
            add(values[columns:], step, lp.by_column[basis.marginal[at]])
        worst, chosen = 0.0, NONE
        for limit in range(len(sides)):
            excess = max(values[limit] - lp.upper[limit], lp.lower[limit] - values[limit])
            fresh = not borders.written[int(values[limit] > lp.upper[limit]), limit]
            if excess > max(worst * borders.steepest[limit], TOUCH) and sides[limit] == 0 and fresh:
                worst, chosen = excess / max(borders.steepest[limit], _FLAT), limit
        if chosen < 0:
            return distance
        side = 1 if values[chosen] > lp.upper[chosen] else -1
        write(lp, borders, chosen, side, take(lp, basis, borders, chosen))


@inner
def write_within(
    lp: DenseLP, sides: np.ndarray, basis: Basis, borders: Borders, entry: Vertex, reach: float, margin: float
) -> None:
    """Write down every limit that a point of the region within `reach` might come within `margin` of."""
    rates, spare = exchange_rates(borders.slopes, lp.least, lp.most, entry), reach - np.abs(entry.point).sum()
    columns, middles, spreads = lp.matrix.shape[1], borders.values.copy(), np.full(len(borders.values), np.inf)
    fill(spreads[columns : len(sides)], min(reach, 1e12), lp.steepest)
    for column in basis.marginal:  # in a thin region the slopes are huge, but the units stay within their limits
        swing = borders.steepest[column] * min(reach, 1e12)
        low = min(max(borders.values[column] - swing, lp.lower[column]), lp.upper[column])
        high = max(min(borders.values[column] + swing, lp.upper[column]), lp.lower[column])
        for row in range(len(lp.steepest)):
            middles[columns + row] += lp.by_column[column, row] * ((low + high) / 2 - borders.values[column])
            spreads[columns + row] += abs(lp.by_column[column, row]) * (high - low) / 2
    for limit in range(len(sides)):
        bound, value = borders.steepest[limit], borders.values[limit]
        if (
            min(middles[limit] - lp.lower[limit], lp.upper[limit] - middles[limit]) - spreads[limit]
            > 1.0 + margin * bound
        ):
            continue
        nearer = min(value - lp.lower[limit], lp.upper[limit] - value)
        if sides[limit] != 0 or bound == 0 or nearer - (margin + TOUCH) * max(bound, 1.0) > bound * reach:
            continue
        steep = take(lp, basis, borders, limit)
        for side in (-1, 1):
            room = _room(lp, borders, limit, side) - (margin + TOUCH) * max(steep, 1.0)
            if steep <= _FLAT or room > steep * reach or room == np.inf or borders.written[int(side > 0), limit]:
                continue
            rise = fastest_rise(borders.slopes, entry, rates, side, borders.slope)
            if room - side * dot(borders.slope, entry.point) <= (rise * max(spare, 0.0) if rise > 0 else 0.0):
                write(lp, borders, limit, side, steep)


@in_place
def take(lp: DenseLP, basis: Basis, borders: Borders, limit: int) -> float:
    """Put a limit's slopes in hand. Returns the steepest."""
    row = limit - lp.matrix.shape[1]
    for at in range(len(basis.marginal)):
        if row >= 0:
            borders.scales[at] = lp.matrix[row, basis.marginal[at]]
        elif basis.marginal[at] == limit:
            fill(borders.slope, 1.0, borders.moves[at])
    if row >= 0:
        direct = lp.shift[row] if row < len(lp.shift) else lp.asked_shift[row - len(lp.shift)]
        combine(borders.slope, direct, borders.scales, borders.moves)
    return steepest(borders.slope)


@in_place
def write(lp: DenseLP, borders: Borders, limit: int, side: int, steep: float) -> None:
    """Write down one side of the limit in hand. A steep one is scaled down, so that its slack is in inputs."""
    row, size = borders.used[0], max(steep, 1.0)
    fill(borders.slopes[row], -side / size if steep > _FLAT else 0.0, borders.slope)
    borders.slack[row] = _room(lp, borders, limit, side) / size
    borders.limits[row], borders.sides[row], borders.written[int(side > 0), limit] = limit, side, True
    borders.used[0] = row + 1


@in_place
def _room(lp: DenseLP, borders: Borders, limit: int, side: int) -> float:
    return lp.upper[limit] - borders.values[limit] if side > 0 else borders.values[limit] - lp.lower[limit]
