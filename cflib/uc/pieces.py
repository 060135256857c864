"""A dispatch problem projected onto demand, explicitly: the facets of what it can meet, and the pieces of its cost.

A convex function equals the largest of some of its tangents once it does so at every vertex of that maximum. Listing
the vertices is affordable for a few hours, and the master problem then needs no optimality conditions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection, QhullError

from cflib.case import Floats
from cflib.uc.dispatch import DispatchProblem

MOST_HOURS = 4
_MOST_TANGENTS = 120


@dataclass(frozen=True, eq=False)
class Pieces:
    """Each row is an affine function of demand: a slope for each hour, then a level."""

    facets: Floats  # the demand is missed by at least this much
    costs: Floats  # where no facet is positive, the cost is the largest of these


def project(problem: DispatchProblem, low: Floats, high: Floats) -> Pieces | None:
    """Valid for demand from low to high. None if there are too many pieces, or no room to find them in."""
    hours, money = len(low), float(np.abs(problem.bids).max()) or 1.0
    if hours > MOST_HOURS:
        return None
    middle, half = (low + high) / 2, (high - low) / 2 + 1  # a frozen hour needs some width too
    each, base = np.eye(hours), problem.program.offset
    # Halfspaces over (demand - middle, scaled cost), as rows that are not positive.
    lid = np.r_[np.zeros(hours), 1, -2 * (problem.upper - problem.lower).sum() - 2]
    frame = [
        lid,
        lid * np.r_[np.zeros(hours), -1, 1],
        *np.c_[np.r_[each, -each], np.zeros(2 * hours), -np.tile(half, 2)],
    ]
    tangents = np.empty((0, hours + 2))

    def tangent(shift: Floats) -> Floats:
        if found := problem.cheapest(middle + shift):
            return np.r_[found[2] / money, -1, (found[0] - base - found[2] @ shift) / money]
        missed, slope = problem.imbalance(middle + shift)
        return np.r_[slope, 0, missed - slope @ shift]

    confirmed: set[bytes] = set()
    while len(tangents) <= _MOST_TANGENTS and (vertices := _vertices(np.vstack([frame, tangents]))) is not None:
        known = len(tangents)
        for vertex in vertices:
            if (key := vertex.round(9).tobytes()) in confirmed or (tangents[known:] @ vertex > 1e-9).any():
                continue
            if (row := tangent(vertex[:hours])) @ vertex > 1e-9 and not np.isclose(tangents, row, 0, 1e-10).all(
                1
            ).any():
                tangents = np.vstack([tangents, row])
            else:
                confirmed.add(key)
        if len(tangents) == known:
            needed = tangents[(np.abs(tangents @ vertices.T) < 1e-6).sum(axis=1) > hours]
            rows = np.c_[needed[:, :hours], needed[:, -1] - needed[:, :hours] @ middle]
            is_cost = needed[:, hours] < 0
            return (
                Pieces(rows[~is_cost], rows[is_cost] * money + np.r_[np.zeros(hours), base]) if is_cost.any() else None
            )
    return None


def _vertices(halfspaces: Floats) -> Floats | None:
    """Each with a 1 appended."""
    normals, levels = halfspaces[:, :-1], halfspaces[:, -1]
    widest = np.r_[np.zeros(normals.shape[1]), -1]
    ball = linprog(widest, np.c_[normals, np.linalg.norm(normals, axis=1)], -levels, bounds=(None, None))
    if ball.status or ball.x[-1] < 1e-3:
        return None
    try:
        vertices = HalfspaceIntersection(halfspaces, ball.x[:-1]).intersections
    except QhullError:
        return None
    return np.c_[vertices, np.ones(len(vertices))]
