"""The point of a polyhedron that is nearest the origin in the l1 norm, by a compiled dual simplex.

These programs have hundreds of columns but a handful of active rows, and most are cut off after a pivot or two.
The objective rises with every pivot, so it is a valid lower bound throughout.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.methods.regions.compiled import NONE, compiled, in_place, inner
from cflib.methods.regions.vectors import add, fill, steepest_weighted
from cflib.types import Floats

FAILED = -1.0  # in place of a distance: nothing is known
_FEASIBLE = 1e-8
_PIVOT = 1e-10
_DRIFTED = 1e-5  # rounding has cost the vertex its dual feasibility
_FREE = 1e-9  # stands in for a reduced cost of zero
_MOST_ACTIVE = 64
_MOST_PIVOTS = 400


class Vertex(NamedTuple):
    """The state of the simplex, and room for its sums. It stays dual feasible when rows are added or moved."""

    point: Floats
    used: np.ndarray  # one number: how many rows are active, and how many columns are basic
    active: np.ndarray
    basic: np.ndarray
    signs: Floats  # the side of zero on which each basic column lies
    inverse: Floats
    small: Floats
    wide: Floats
    activity: Floats


@inner
def origin(columns: int, rows: int) -> Vertex:
    size = min(columns, _MOST_ACTIVE) + 1
    return Vertex(
        np.zeros(columns),
        np.zeros(1, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.empty((size, 2 * size)),
        np.empty((3, size)),
        np.empty((3, columns)),
        np.empty(rows),
    )


@in_place
def copy_vertex(source: Vertex, target: Vertex) -> None:
    target.used[0] = source.used[0]
    for column in range(len(source.point)):
        target.point[column] = source.point[column]
    for at in range(source.used[0]):
        target.active[at], target.basic[at], target.signs[at] = source.active[at], source.basic[at], source.signs[at]


@in_place
def invert(work: Floats, size: int) -> bool:
    """Gauss-Jordan elimination: the matrix in work[:size, :size] gives its inverse in work[:size, size : 2 * size]."""
    for row in range(size):
        for column in range(size):
            work[row, size + column] = 1.0 if row == column else 0.0
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            if abs(work[row, step]) > abs(work[best, step]):
                best = row
        pivot = work[best, step]
        if abs(pivot) < 1e-13:
            return False
        for column in range(step, 2 * size):
            value = work[best, column] / pivot
            work[best, column] = work[step, column]
            work[step, column] = value
        for row in range(size):
            factor = work[row, step]
            if row != step and factor != 0.0:
                for column in range(step, 2 * size):
                    work[row, column] -= factor * work[step, column]
    return True


@in_place
def nearest(
    slopes: Floats, slack: Floats, rows: int, least: Floats, most: Floats, cutoff: float, vertex: Vertex
) -> float:
    """The least l1 norm of a point with `slack + slopes @ point >= 0` in the first `rows` rows, within its bounds.

    Infinite if there is none, or none within the cutoff. The point is left in `vertex`.
    """
    point, activity = vertex.point, vertex.activity
    for _ in range(_MOST_PIVOTS):
        if not _solve_basics(slopes, slack, vertex):
            return FAILED
        distance = 0.0
        for row in range(rows):
            activity[row] = slack[row]
        for column in range(len(point)):
            value = point[column]
            if value != 0.0:
                distance += abs(value)
                for row in range(rows):
                    activity[row] += slopes[row, column] * value

        worst, row_in, basic_out, push = _FEASIBLE, NONE, NONE, 0.0
        for at in range(vertex.used[0]):
            activity[vertex.active[at]] = 0.0
            column, sign = vertex.basic[at], vertex.signs[at]
            along = sign * point[column]
            beyond = along - (most[column] if sign > 0 else -least[column])
            distance += along - abs(along)  # a basic column is priced on its own side of zero
            if max(-along, beyond) > worst:
                worst, basic_out, push = max(-along, beyond), at, (sign if along < 0 else -sign)
        if distance > cutoff:
            return np.inf
        for row in range(rows):
            if -activity[row] > worst:
                worst, row_in, basic_out = -activity[row], row, -1
        if row_in < 0 and basic_out < 0:
            return max(distance, 0.0)
        ended = _pivot(slopes, least, most, vertex, row_in, basic_out, push, (cutoff - distance) / worst)
        if ended:
            return ended
    return FAILED


@in_place
def _solve_basics(slopes: Floats, slack: Floats, vertex: Vertex) -> bool:
    """Invert the basis, and set the basic columns so that the active rows have no slack."""
    size, point, inverse, residual = vertex.used[0], vertex.point, vertex.inverse, vertex.small[0]
    for at in range(size):
        point[vertex.basic[at]] = 0.0
        residual[at] = slack[vertex.active[at]]
        for other in range(size):
            inverse[at, other] = slopes[vertex.active[at], vertex.basic[other]]
    if not invert(inverse, size):
        return False
    for column in range(len(point)):
        if point[column] != 0.0:
            for at in range(size):
                residual[at] += slopes[vertex.active[at], column] * point[column]
    for at in range(size):
        for other in range(size):
            point[vertex.basic[at]] -= inverse[at, size + other] * residual[other]
    return True


@in_place
def _pivot(
    slopes: Floats, least: Floats, most: Floats, vertex: Vertex, row_in: int, basic_out: int, push: float, reach: float
) -> float:
    """Raise the multiplier of the violated row, or of the basic column that must move by `push`, until something gives.

    Returns 0 to go on, infinity if the multiplier can rise beyond `reach`, or FAILED.
    """
    size, point, inverse = vertex.used[0], vertex.point, vertex.inverse
    multipliers, rates, drifts = vertex.small[1], vertex.small[2], vertex.wide[1]
    prices = vertex.wide[0]
    _aggregate(slopes, vertex, prices)
    if row_in >= 0:
        fill(drifts, 1.0, slopes[row_in])
    else:
        fill(drifts, 0.0, prices)
        drifts[vertex.basic[basic_out]] = push
    scale = 1.0
    for at in range(size):
        rates[at] = 0.0
        for other in range(size):
            rates[at] -= drifts[vertex.basic[other]] * inverse[other, size + at]
        scale = max(scale, abs(rates[at]))

    step, row_out, column_in, sign_in, tiny = np.inf, NONE, NONE, 0.0, _PIVOT * scale
    for at in range(size):
        add(drifts, rates[at], slopes[vertex.active[at]])
        if rates[at] < -tiny and multipliers[at] / -rates[at] < step:
            step, row_out = multipliers[at] / -rates[at], at
    for at in range(size):
        if abs(prices[vertex.basic[at]] - vertex.signs[at]) > _DRIFTED:
            return FAILED
        drifts[vertex.basic[at]] = 0.0
    if basic_out >= 0 and push == vertex.signs[basic_out]:  # it reaches zero, and may carry on to the other side
        column = vertex.basic[basic_out]
        if (least[column] < 0 if push > 0 else most[column] > 0) and step > 2.0:
            step, row_out, column_in, sign_in = 2.0, -1, column, -push

    gaps = vertex.wide[2]
    for column in range(len(point)):  # without branches, which the processor could not predict here
        drift, value = drifts[column], point[column]
        way = 1.0 if drift > 0 else -1.0
        room = most[column] - value if drift > 0 else value - least[column]
        gap = (-1.0 if value * way < 0 else 1.0) - way * prices[column]
        gaps[column] = gap if (room > 0) & (abs(drift) > tiny) else np.inf
    for column in range(len(point)):
        if gaps[column] < step * abs(drifts[column]):
            if gaps[column] < -_DRIFTED:
                return FAILED
            step, row_out, column_in = max(gaps[column], 0.0) / abs(drifts[column]), -1, column
            sign_in = np.sign(point[column] if point[column] != 0 else drifts[column])
    if step > reach or step == np.inf:
        return np.inf
    return _exchange(least, most, vertex, row_in, basic_out, push, row_out, column_in, sign_in)


@in_place
def _aggregate(slopes: Floats, vertex: Vertex, prices: Floats) -> None:
    """Find the multipliers of the active rows, and sum the rows by them."""
    size, multipliers = vertex.used[0], vertex.small[1]
    fill(prices, 0.0, vertex.point)
    for at in range(size):
        multiplier = 0.0
        for other in range(size):
            multiplier += vertex.signs[other] * vertex.inverse[other, size + at]
        multipliers[at] = max(multiplier, 0.0)
        add(prices, multipliers[at], slopes[vertex.active[at]])


@in_place
def _exchange(
    least: Floats,
    most: Floats,
    vertex: Vertex,
    row_in: int,
    basic_out: int,
    push: float,
    row_out: int,
    column_in: int,
    sign_in: float,
) -> float:
    last = vertex.used[0] - 1
    if basic_out >= 0:
        column, sign = vertex.basic[basic_out], vertex.signs[basic_out]
        vertex.point[column] = 0.0 if push == sign else (most[column] if sign > 0 else least[column])
        if column_in >= 0:
            vertex.basic[basic_out], vertex.signs[basic_out] = column_in, sign_in
        else:
            vertex.basic[basic_out], vertex.signs[basic_out] = vertex.basic[last], vertex.signs[last]
            vertex.active[row_out] = vertex.active[last]
            vertex.used[0] = last
    elif column_in < 0:
        vertex.active[row_out] = row_in
    elif last + 1 < len(vertex.active):
        vertex.active[last + 1], vertex.basic[last + 1], vertex.signs[last + 1] = row_in, column_in, sign_in
        vertex.used[0] = last + 2
    else:
        return FAILED
    return 0.0


@inner
def exchange_rates(slopes: Floats, least: Floats, most: Floats, vertex: Vertex) -> Floats:
    """How far each column can go up, and how far down, for a unit of distance more than the vertex has."""
    point, prices, rates = vertex.point, vertex.wide[0], np.zeros((2, len(vertex.point)))
    _aggregate(slopes, vertex, prices)
    for column in range(len(point)):
        if point[column] < most[column]:
            rates[0, column] = 1 / max((-1.0 if point[column] < 0 else 1.0) - prices[column], _FREE)
        if point[column] > least[column]:
            rates[1, column] = 1 / max((-1.0 if point[column] > 0 else 1.0) + prices[column], _FREE)
    for at in range(vertex.used[0]):
        rates[0, vertex.basic[at]] = rates[1, vertex.basic[at]] = 0.0
    return rates


@in_place
def fastest_rise(slopes: Floats, vertex: Vertex, rates: Floats, scale: float, row: Floats) -> float:
    """A bound on the rise of `scale * row @ point` for each unit of distance more: one ratio test, with no pivot."""
    size, drifts, fastest = vertex.used[0], vertex.wide[1], 0.0
    fill(drifts, scale, row)
    for at in range(size):
        per_slack = 0.0
        for other in range(size):
            per_slack += scale * row[vertex.basic[other]] * vertex.inverse[other, size + at]
        add(drifts, -per_slack, slopes[vertex.active[at]])
        fastest = max(fastest, per_slack / max(vertex.small[1, at], _FREE))
    return max(fastest, steepest_weighted(drifts, rates[0], rates[1]))


@compiled
def nearest_distance(slopes: Floats, slack: Floats, least: Floats, most: Floats, cutoff: float) -> float:
    """`nearest` from a cold start, for callers in Python."""
    return nearest(slopes, slack, len(slack), least, most, cutoff, origin(len(least), len(slack)))


@compiled
def survey(
    slopes: Floats, slack: Floats, facets: np.ndarray, width: float, least: Floats, most: Floats, cutoff: float
) -> tuple[float, Floats, Floats]:
    """A polyhedron's distance, its nearest point, and for some rows the distance at which their slack is `width`.

    The last row is no part of the polyhedron: it is room for work.
    """
    rows, distances = len(slack) - 1, np.full(len(facets), np.inf)
    entry, vertex = origin(len(least), len(slack)), origin(len(least), len(slack))
    distance = nearest(slopes, slack, rows, least, most, cutoff, entry)
    if distance == FAILED:
        copy_vertex(vertex, entry)  # the origin is always a valid start
    for at in range(len(facets) if distance < np.inf else 0):
        fill(slopes[rows], -1.0, slopes[facets[at]])
        slack[rows] = width - slack[facets[at]]
        copy_vertex(entry, vertex)
        distances[at] = nearest(slopes, slack, rows + 1, least, most, cutoff, vertex)
    return distance, entry.point, distances
