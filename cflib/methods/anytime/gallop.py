"""A first answer, however far, from solving the market along a straight line."""

from __future__ import annotations

import numpy as np

from cflib.methods.decomposition.descent import descend
from cflib.methods.decomposition.schedule import Schedule
from cflib.methods.decomposition.search import Search
from cflib.types import Floats

_FIRST_STEP = 0.02  # of the largest input


def gallop(search: Search, direction: Floats) -> bool:
    """Solve the market at growing distances until it meets the question, and descend from there to an answer."""
    space = search.space
    reach = min(space.reach(direction), search.target)
    low, high = 0.0, None  # the farthest point that was feasible, and the nearest that was not
    first = distance = min(_FIRST_STEP * space.size / np.abs(direction).max(), reach)
    while distance > max(1.02 * low, first / 10):
        point = space.tidy(space.factual + distance * direction)
        optimum = search.quick_optimum(point)
        if optimum is None:
            high = distance
        elif search.clearing.met_by(optimum) and _follow_up(search, search.own(optimum.solution), point):
            return True
        else:
            search.remember(optimum.schedule, point)
            low = distance
        distance = min(3 * low, reach) if high is None else (low + high) / 2
    return False


def _follow_up(search: Search, own: Schedule, point: Floats) -> bool:
    """Under a gap, the check's own solve may find a better schedule than ours, so a first answer keeps its lead."""
    if search.problem.gap and search.narrows:
        return search.offer(point, own)
    return descend(search, own, point)
