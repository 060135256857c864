"""One region of input space, compiled: the changes under which one basis stays optimal.

Inside it the dispatch is affine in the change, and the prices are constant.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.case import Floats
from cflib.dc.search.compiled import compiled
from cflib.dc.search.basis import TIE, Basis, factor, leaving, rebalance, resting
from cflib.dc.search.dense import DenseLP
from cflib.dc.search.nearest import FAILED, copy_vertex, nearest, origin

_FLAT = 1e-9  # a limit with no larger slope does not move with the change
_TOUCH = 1e-7


class Borders(NamedTuple):
    """Rows `slack + slopes @ change >= 0`: those on the change alone, the market's, then the question's."""

    slopes: Floats
    slack: Floats
    limits: np.ndarray
    sides: np.ndarray
    sizes: Floats  # what each row was divided by
    market: int  # where the market's rows end
    asked: int  # where the question's end; one more row is spare


@compiled
def _steepest(slopes: Floats) -> float:
    steepest = 0.0
    for slope in slopes:
        steepest = max(steepest, abs(slope))
    return steepest


@compiled
def borders(lp: DenseLP, sides: np.ndarray, basis: Basis, reach: float) -> Borders:
    """The limits that a change within `reach` could break. The others are no part of the region there."""
    columns, inputs, size = lp.matrix.shape[1], lp.shift.shape[1], len(basis.binding)
    values = resting(lp, sides)
    rebalance(lp, sides, basis, values, False)
    moves, steepest = np.zeros((size, inputs)), np.zeros(len(values))
    for row in range(len(lp.steepest)):
        steepest[columns + row] = lp.steepest[row]
    for at in range(size):
        for other in range(size):
            _add(moves[at], -basis.inverse[at, other], lp.shift[basis.binding[other]])
        column = basis.marginal[at]
        steepest[column] = _steepest(moves[at])
        for row in range(len(lp.steepest)):
            steepest[columns + row] += abs(lp.by_column[column, row]) * steepest[column]

    near, count = np.empty(len(values), np.int64), 0
    for limit in range(len(values)):
        room = min(values[limit] - lp.lower[limit], lp.upper[limit] - values[limit])
        if limit >= len(sides) or (
            sides[limit] == 0 and steepest[limit] > 0 and room <= steepest[limit] * reach + _TOUCH
        ):
            near[count], count = limit, count + 1
    most = len(lp.total) + 2 * count + 1
    slopes, slack, sizes = np.empty((most, inputs)), np.zeros(most), np.ones(most)
    limits, ways, slope = np.full(most, -1), np.zeros(most, np.int8), np.empty(inputs)
    rows = market = len(lp.total)
    for row in range(rows):
        _scaled(slopes[row], 1.0, lp.total[row])
    for limit in near[:count]:
        _slope(lp, basis, moves, limit, slope)
        steep = _steepest(slope)
        for side in (-1, 1):
            room = lp.upper[limit] - values[limit] if side > 0 else values[limit] - lp.lower[limit]
            within = steep > _FLAT and room <= steep * reach + _TOUCH
            if room < np.inf and (within or limit >= len(sides)):
                sizes[rows] = max(steep, 1.0)
                _scaled(slopes[rows], -side / sizes[rows] if steep > _FLAT else 0.0, slope)
                slack[rows], limits[rows], ways[rows], rows = room / sizes[rows], limit, side, rows + 1
                market = rows if limit < len(sides) else market
    return Borders(slopes, slack, limits, ways, sizes, market, rows)


@compiled
def _slope(lp: DenseLP, basis: Basis, moves: Floats, limit: int, slope: Floats) -> None:
    row = limit - lp.matrix.shape[1]
    if row >= 0:
        _scaled(slope, 1.0, lp.shift[row])
    for at in range(len(basis.marginal)):
        if row >= 0:
            _add(slope, lp.matrix[row, basis.marginal[at]], moves[at])
        elif basis.marginal[at] == limit:
            _scaled(slope, 1.0, moves[at])


@compiled
def _add(target: Floats, scale: float, source: Floats) -> None:
    if scale != 0.0:
        for at in range(len(target)):
            target[at] += scale * source[at]


@compiled
def _scaled(target: Floats, scale: float, source: Floats) -> None:
    for at in range(len(target)):
        target[at] = scale * source[at]


@compiled
def price_shortfall(lp: DenseLP, basis: Basis) -> float:
    """By how many $/MWh the region's prices miss the question."""
    shortfall, columns = 0.0, lp.matrix.shape[1]
    for asked in range(len(lp.price_floor)):
        price = 0.0
        for row in basis.binding:
            price += lp.price_rows[asked, row] * basis.duals[0, columns + row]
        shortfall += max(lp.price_floor[asked] - price - _TOUCH, 0.0)
    return shortfall


@compiled
def priced_sides(lp: DenseLP, sides: np.ndarray) -> np.ndarray:
    """`sides` without the limits that bind only to break a tie."""
    duals, priced = factor(lp, sides).duals[0], sides.copy()
    for limit in range(len(sides)):
        if abs(duals[limit]) <= TIE and lp.lower[limit] < lp.upper[limit]:
            priced[limit] = 0
    return priced


@compiled
def expand(
    lp: DenseLP, sides: np.ndarray, reach: float, margin: float, cross: bool
) -> tuple[bool, float, Floats, np.ndarray, Floats]:
    """Look at a region out to `reach`.

    Returns whether its basis is regular; the distance and the place of its nearest point that meets the question,
    `margin` inside its borders; and, if `cross`, the bases behind its facets with the distances of those facets.
    """
    basis = factor(lp, sides)
    inputs = lp.shift.shape[1]
    if not basis.regular:
        return False, np.inf, np.zeros(inputs), np.empty((0, len(sides)), np.int8), np.empty(0)
    region = borders(lp, sides, basis, reach)
    slopes, slack, rows = region.slopes, region.slack, region.market
    entry, vertex = origin(inputs), origin(inputs)
    if not 0 <= nearest(slopes, slack, rows, lp.least, lp.most, np.inf, entry) < np.inf:
        entry = origin(inputs)

    distance = np.inf
    if price_shortfall(lp, basis) == 0:
        inside = slack.copy()
        for row in range(len(lp.total), rows):
            inside[row] -= margin / region.sizes[row]
        copy_vertex(entry, vertex)
        distance = nearest(slopes, inside, region.asked, lp.least, lp.most, reach, vertex)
    point = vertex.point.copy()

    neighbours, distances, count = np.empty((rows, len(sides)), np.int8), np.empty(rows), 0
    for row in range(len(lp.total), rows if cross else 0):
        if slack[row] < -_TOUCH:  # a straight line from the factual inputs can only enter by this facet
            continue
        _scaled(slopes[rows], -1.0, slopes[row])
        slack[rows] = -slack[row]
        copy_vertex(entry, vertex)
        away = nearest(slopes, slack, rows + 1, lp.least, lp.most, reach, vertex)
        freed = leaving(lp, sides, basis, region.limits[row], region.sides[row]) if away < np.inf else -1
        if freed >= 0:
            for limit in range(len(sides)):
                neighbours[count, limit] = sides[limit]
            neighbours[count, freed], neighbours[count, region.limits[row]] = 0, region.sides[row]
            distances[count], count = (0.0 if away == FAILED else away), count + 1
    return True, distance, point, neighbours[:count], distances[:count]
