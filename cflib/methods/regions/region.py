"""One step of the region search, compiled: a region's nearest explanation, and the regions behind its facets."""

from __future__ import annotations

import numpy as np

from cflib.methods.regions.basis import Basis, factor, leaving, price_shortfall
from cflib.methods.regions.borders import TOUCH, Borders, enter, open_borders, take, write, write_within
from cflib.methods.regions.compiled import compiled, in_place, inner
from cflib.methods.regions.dense import DenseLP
from cflib.methods.regions.nearest import FAILED, Vertex, copy_vertex, nearest, origin
from cflib.methods.regions.vectors import dot, fill
from cflib.types import Floats

NO_FACETS, OUTWARD_FACETS, ALL_FACETS = range(3)


@compiled
def expand(
    lp: DenseLP, sides: np.ndarray, reach: float, margin: float, facets: int
) -> tuple[bool, float, Floats, np.ndarray, Floats]:
    """Look at a region out to `reach`.

    Returns whether its basis is regular; the distance and the place of its nearest point that meets the question
    `margin` inside all borders; and the bases behind its facets, with the distances of those facets.
    """
    basis, inputs = factor(lp, sides), lp.shift.shape[1]
    if not basis.regular:
        return False, np.inf, np.zeros(inputs), np.empty((0, len(sides)), np.int8), np.empty(0)
    borders = open_borders(lp, sides, basis)
    entry, vertex = origin(inputs, len(borders.slack)), origin(inputs, len(borders.slack))
    if not 0 <= enter(lp, sides, basis, borders, entry) < np.inf:
        copy_vertex(vertex, entry)  # the origin is always a valid start
    write_within(lp, sides, basis, borders, entry, reach, margin)
    neighbours, distances = _cross(lp, sides, basis, borders, entry, vertex, reach, facets)

    distance = np.inf
    if price_shortfall(lp, basis) == 0:
        for row in range(len(lp.cuts), borders.used[0]):
            borders.slack[row] -= margin
        for limit in range(len(sides), len(lp.lower)):
            steep = take(lp, basis, borders, limit)
            write(lp, borders, limit, -1, steep)
            borders.slack[borders.used[0] - 1] -= margin if steep > TOUCH else 0.0
        copy_vertex(entry, vertex)
        distance = nearest(borders.slopes, borders.slack, borders.used[0], lp.least, lp.most, reach, vertex)
        if 0 < distance < np.inf:
            _prefer_one_input(lp, borders, distance, vertex.point)
    return True, distance, vertex.point, neighbours, distances


@inner
def _cross(
    lp: DenseLP,
    sides: np.ndarray,
    basis: Basis,
    borders: Borders,
    entry: Vertex,
    vertex: Vertex,
    reach: float,
    facets: int,
) -> tuple[np.ndarray, Floats]:
    """A facet whose distance cannot be computed counts as near: a failure must never pass for 'out of reach'."""
    slopes, slack, rows = borders.slopes, borders.slack, borders.used[0]
    neighbours, distances, count = np.empty((rows, len(sides)), np.int8), np.empty(rows), 0
    for row in range(len(lp.cuts), 0 if facets == NO_FACETS else rows):
        if facets == OUTWARD_FACETS and slack[row] + dot(slopes[row], lp.anchor) < -TOUCH:
            continue  # a straight line from the anchor can only enter by this facet
        fill(slopes[rows], -1.0, slopes[row])
        slack[rows] = -slack[row]
        copy_vertex(entry, vertex)
        away = nearest(slopes, slack, rows + 1, lp.least, lp.most, reach, vertex)
        freed = leaving(lp, sides, basis, borders.limits[row], borders.sides[row]) if away < np.inf else -1
        if freed >= 0:
            for limit in range(len(sides)):
                neighbours[count, limit] = sides[limit]
            neighbours[count, freed], neighbours[count, borders.limits[row]] = 0, borders.sides[row]
            distances[count], count = (0.0 if away == FAILED else away), count + 1
    return neighbours[:count], distances[:count]


@in_place
def _prefer_one_input(lp: DenseLP, borders: Borders, distance: float, point: Floats) -> None:
    """Loads often serve equally well. If one of them can make the whole change, that is the plainer explanation."""
    moved = 0
    for value in point:
        moved += value != 0.0
    for at in range(len(point) if moved > 1 else 0):
        for step in (distance, -distance):
            row = borders.used[0] - 1 if lp.least[at] <= step <= lp.most[at] else -2
            while row >= 0 and borders.slack[row] + borders.slopes[row, at] * step >= -1e-9:
                row -= 1
            if row == -1:
                fill(point, 0.0, point)
                point[at] = step
                return
