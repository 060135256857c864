"""Move an answer nearer with its commitment fixed. Only LPs are solved until the market has to confirm a point.

A rival's cost and its imbalance are convex in demand, so their tangents lie below them. A demand that beats a tangent
therefore beats the rival, and the nearest such demand is an LP.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.case import Floats
from cflib.solvers import solve_program
from cflib.uc.clearing import cost_tolerance
from cflib.uc.schedule import Schedule
from cflib.uc.search import GAP_MW, Search

_HALVINGS = 10
_MOST_STEPS = 20
_SLIDES_WITHOUT_ANSWER = 4  # then the start itself is offered, so that there is an answer early


def wins(search: Search, own: Schedule, demand: Floats) -> bool:
    """Whether the schedule fits the demand and beats every known rival there. New rivals are the likeliest to win."""
    search.watch_clock()
    dispatch = own.dispatch(demand)
    return dispatch is not None and not any(r.beats(demand, dispatch.cost) for r in reversed(search.rivals.values()))


def nearest_by_tangents(search: Search, own: Schedule, at: Floats) -> Floats | None:
    """The nearest demand at which the schedule beats the tangents, taken at `at`, of all known rivals."""
    space, program, hours = search.space, own.problem.program, len(at)
    outputs, money = len(program.cost) - 2 * hours, float(np.abs(search.matrices.bids).max()) or 1.0
    rows, sides = [], []
    for rival in search.rivals.values():  # shortage and surplus serve as the fall and the rise of demand
        if dispatch := rival.schedule.dispatch(at):
            tangent = dispatch.cost + float(dispatch.prices @ (space.factual - at))
            rows.append(np.r_[program.cost[:outputs], dispatch.prices, -dispatch.prices] / money)
            sides.append(
                (tangent - rival.lead - program.offset - own.fixed_cost + cost_tolerance(tangent) / 100) / money
            )
        elif rival.schedule.possible:
            missed, slope = rival.schedule.problem.imbalance(at)
            rows.append(np.r_[np.zeros(outputs), slope, -slope])
            sides.append(missed + float(slope @ (space.factual - at)) - search.problem.margin)
    rest = space.factual - own.problem.lower.sum(axis=0)
    program = replace(
        program,
        cost=np.r_[np.zeros(outputs), space.weights, space.weights],
        row_lower=np.r_[rest, program.row_lower[hours:]],
        row_upper=np.r_[rest, program.row_upper[hours:]],
        upper=np.r_[program.upper[:outputs], space.factual - space.lower, space.upper - space.factual],
    )
    if rows:
        program = program.with_rows(np.array(rows), np.full(len(rows), -np.inf), np.array(sides))
    if space.keep_total:
        program = program.with_rows(
            [np.r_[np.zeros(outputs), np.ones(hours), -np.ones(hours)]], np.zeros(1), np.zeros(1)
        )
    solution = solve_program(program, "highs", search.problem.deadline)
    search.watch_clock()
    if solution.status != "optimal" or solution.values is None:
        return None
    fall, rise = solution.values[outputs:].reshape(2, hours)
    return space.tidy(space.factual + rise - fall)


def _bisect(search: Search, own: Schedule, demand: Floats) -> Floats:
    """Tangents stop where a rival starts to fit, even if it would still cost more. A straight line gets past that."""
    factual, low, high = search.space.factual, 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if wins(search, own, factual + middle * (demand - factual)) else (middle, high)
    return factual + high * (demand - factual)


def slide(search: Search, own: Schedule, start: Floats) -> Floats | None:
    """From a demand at which the schedule wins, a locally nearest one at which it beats all known rivals."""
    distance, best = search.space.distance, None
    for _ in range(_MOST_STEPS):
        point = nearest_by_tangents(search, own, _bisect(search, own, start if best is None else best))
        if point is None or (best is not None and distance(point) > distance(best) - GAP_MW * search.weight / 2):
            break
        best = point
    return best


def descend(search: Search, own: Schedule, start: Floats) -> bool:
    """Slide, let the market reply, and slide again against its reply. True if that gave a better checked answer."""
    radius, slides = search.radius, 0
    while wins(search, own, start):
        if (slides := slides + 1) == _SLIDES_WITHOUT_ANSWER and search.best is None and not search.offer(start):
            continue  # against the schedule that the check has found
        known, point = len(search.rivals), slide(search, own, start)
        if point is None or search.space.distance(point) >= search.target:
            break
        dispatch = own.dispatch(point)
        if dispatch and not search.challenge(point, dispatch.cost) and search.offer(point):
            return True
        if len(search.rivals) == known:
            break
    return search.radius < radius


def extend(search: Search, own: Schedule, demand: Floats) -> bool:
    """A refuted proposal often works a little farther along its own line."""
    space = search.space
    if not (distance := space.distance(demand)):
        return False
    direction = (demand - space.factual) / distance
    reach = min(space.reach(direction), search.target)
    points = (space.tidy(space.factual + x * direction) for x in np.geomspace(distance, max(reach, distance), 5)[1:])
    start = next((point for point in points if wins(search, own, point)), None) if reach > 1.01 * distance else None
    return start is not None and descend(search, own, start)
