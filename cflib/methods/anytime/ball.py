"""A first lower bound, from one rival and no cuts.

The inputs within a distance are mixtures of the vertices of an l1 ball, at which one input moves alone. A rival that
is feasible at all vertices is so in between, and its cost is convex: at most the same mixture of its costs there.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from cflib.deadline import Deadline
from cflib.methods.decomposition.search import GAP_MW, Search
from cflib.program.clearing import cost_tolerance, meeting
from cflib.program.staged import solve_in_stages

_MOST_VERTICES = 500
_TRIES = 4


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
        radius = rival.schedule.reach(space.factual, step, radius)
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
        settings: dict[str, Any] = {
            "gap": 0.9,
            "cutoff": cutoff,
            "target": -cutoff,
            "tolerance": 1e-7,
            "heuristics": False,
        }
        if solve_in_stages(regret, search.problem.solver, deadline, None, **settings).bound > 0:
            return radius
        radius /= 3
    return 0.0
