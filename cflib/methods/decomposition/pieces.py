"""A dispatch problem projected onto its inputs, explicitly: the facets of what it can meet, and the pieces of its cost.

A convex function equals the largest of some of its tangents once it does so at every vertex of that maximum. Listing
the vertices is affordable for a few inputs, and the master problem then needs no optimality conditions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection, QhullError

from cflib.methods.decomposition.schedule import DispatchProblem
from cflib.program.linear import LinearProgram
from cflib.types import Floats

MOST_INPUTS = 4
_MOST_TANGENTS = 120


@dataclass(frozen=True, eq=False)
class Pieces:
    """Each row is an affine function of the inputs: a slope for each, then a level."""

    facets: Floats  # the inputs are missed by at least this much
    costs: Floats  # where no facet is positive, the cost is the largest of these


def project(problem: DispatchProblem, low: Floats, high: Floats, price: float) -> Pieces | None:
    """Valid for inputs from low to high. None if there are too many pieces, or no room to find them in."""
    count = len(low)
    if count > MOST_INPUTS:
        return None
    middle, half = (low + high) / 2, (high - low) / 2 + 1  # a frozen input needs some width too
    bounded = problem.program.bounded(problem.input_columns, middle - half, middle + half)
    if not (solver := LinearProgram(bounded)).solve():
        return None
    each, base, money = np.eye(count), solver.objective, max(price, np.abs(bounded.cost).max())
    # Halfspaces over (inputs - middle, scaled cost), as rows that are not positive.
    lid = np.r_[np.zeros(count), 1, -4 * count * half.sum()]
    frame = [
        lid,
        lid * np.r_[np.zeros(count), -1, 1],
        *np.c_[np.r_[each, -each], np.zeros(2 * count), -np.tile(half, 2)],
    ]
    tangents = np.empty((0, count + 2))

    def tangent(shift: Floats) -> Floats:
        if found := problem.cheapest(middle + shift):
            slope = found[2][problem.input_columns]
            return np.r_[slope / money, -1, (found[0] - base - slope @ shift) / money]
        missed, slope = problem.imbalance(middle + shift)
        return np.r_[slope, 0, missed - slope @ shift]

    confirmed: set[bytes] = set()
    while len(tangents) <= _MOST_TANGENTS and (vertices := _vertices(np.vstack([frame, tangents]))) is not None:
        known = len(tangents)
        for vertex in vertices:
            if (key := vertex.round(9).tobytes()) in confirmed or (tangents[known:] @ vertex > 1e-9).any():
                continue
            if (row := tangent(vertex[:count])) @ vertex > 1e-9 and not np.isclose(tangents, row, 0, 1e-10).all(
                1
            ).any():
                tangents = np.vstack([tangents, row])
            else:
                confirmed.add(key)
        if len(tangents) == known:
            if (tangents[tangents[:, count] < 0] @ vertices[vertices @ lid > -1e-6].T > -1e-6).any():
                return None  # the cost reaches the lid, which may hide pieces
            needed = tangents[(np.abs(tangents @ vertices.T) < 1e-6).sum(axis=1) > count]
            rows = np.c_[needed[:, :count], needed[:, -1] - needed[:, :count] @ middle]
            is_cost = needed[:, count] < 0
            return (
                Pieces(rows[~is_cost], rows[is_cost] * money + np.r_[np.zeros(count), base]) if is_cost.any() else None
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
