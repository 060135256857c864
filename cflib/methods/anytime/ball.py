"""A first lower bound, from one rival and no cuts.

The inputs within a distance are mixtures of the vertices of an l1 ball, at which one input moves alone. A rival that
is feasible at all vertices is so in between, and its cost is convex: at most the same mixture of its costs there.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.deadline import Deadline
from cflib.methods.decomposition.schedule import Schedule
from cflib.methods.decomposition.search import GAP_MW, Search
from cflib.program.clearing import cost_tolerance, meeting
from cflib.program.staged import solve_in_stages
from cflib.types import Floats

_MOST_VERTICES = 500
_TRIES = 4
_INSIDE = 1e-5  # MW kept from the edge of what the rival can meet


def ball_bound(search: Search, deadline: Deadline) -> float:
    """A distance within which the factual schedule beats all that meet the question."""
    space, rival = search.space, search.remember(search.factual.schedule)
    rooms = np.r_[space.upper - space.factual, space.factual - space.lower]
    steps = np.vstack([np.diag(1 / space.weights), -np.diag(1 / space.weights)])[rooms > 0]
    radius = min(search.target, space.diameter)
    if len(steps) > _MOST_VERTICES or rival.schedule.dispatch(space.factual) is None:
        return 0.0
    for step in steps:
        search.watch_clock()
        radius = _within_reach(rival.schedule, space.factual, step, radius)
    market = meeting(search.market.opened, search.clearing.needs)
    ball = market.nearest(search.market.input_columns, space.factual, space.weights, *rooms.reshape(2, -1))
    tolerance = cost_tolerance(search.factual.cost)
    for _ in range(_TRIES):
        vertices = [rival.schedule.dispatch(space.factual + radius * step) for step in steps]
        if radius < GAP_MW * search.weight or deadline.passed or not all(vertices):
            break
        slopes = np.zeros(len(rooms))
        slopes[rooms > 0] = [(vertex.cost - search.factual.cost) / radius for vertex in vertices if vertex]
        regret = replace(
            ball.with_rows([ball.cost], -np.inf, radius),
            cost=np.r_[market.cost, -slopes * np.tile(space.weights, 2)],
            offset=market.offset - search.factual.cost + rival.lead - tolerance / 3,
        )
        cutoff = 100 * tolerance + 0.01
        settings = {"gap": 0.9, "cutoff": cutoff, "target": -cutoff, "tolerance": 1e-7, "heuristics": False}
        if solve_in_stages(regret, search.problem.solver, deadline, None, **settings).bound > 0:
            return radius
        radius /= 3
    return 0.0


def _within_reach(schedule: Schedule, start: Floats, step: Floats, length: float) -> float:
    """How many steps the schedule can follow, up to the length. By Newton's method, as its imbalance is convex."""
    while length > 0 and schedule.dispatch(start + length * step) is None:
        missed, slope = schedule.problem.imbalance(start + length * step)
        rate = float(slope @ step)
        length = length - (missed + _INSIDE) / rate if rate > 0 and missed < np.inf else 0.0
    return max(length, 0.0)
