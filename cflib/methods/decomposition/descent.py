"""Move an answer nearer with its schedule fixed. Only LPs are solved until the market has to confirm a point.

A rival's cost and its imbalance are convex in the inputs, so their tangents lie below them. Values that beat a tangent
therefore beat the rival, and finding the nearest is an LP.
"""

from __future__ import annotations

import math

import numpy as np

from cflib.methods.decomposition.schedule import Schedule
from cflib.methods.decomposition.search import GAP_MW, Search
from cflib.program.clearing import cost_tolerance
from cflib.program.solvers import solve_program
from cflib.types import Floats

_HALVINGS = 10
_MOST_TANGENTS = 20  # in one slide
_MOST_SLIDES = 20
_SLIDES_WITHOUT_ANSWER = 4  # then the start itself is offered, so that there is an answer early


def wins(search: Search, own: Schedule, values: Floats) -> bool:
    """Whether the schedule meets the inputs and beats every known rival there. New rivals are the likeliest to win."""
    search.watch_clock()
    dispatch = own.dispatch(values)
    return dispatch is not None and not any(r.beats(values, dispatch.cost) for r in reversed(search.rivals.values()))


def nearest_by_tangents(search: Search, own: Schedule, at: Floats) -> Floats | None:
    """The nearest values at which the schedule beats the tangents, taken at `at`, of all known rivals."""
    space, dispatching, money = search.space, own.problem.program, search.market.top_bid
    rooms = space.upper - space.factual, space.factual - space.lower
    program = dispatching.nearest(own.problem.input_columns, space.factual, space.weights, *rooms)
    nothing, rows, sides = 0 * dispatching.cost, [], []
    for rival in search.rivals.values():
        if dispatch := rival.schedule.dispatch(at):
            tangent = dispatch.cost + float(dispatch.slopes @ (space.factual - at))
            rows.append(np.r_[dispatching.cost, -dispatch.slopes, dispatch.slopes] / money)
            sides.append((tangent - rival.lead - dispatching.offset + cost_tolerance(tangent) / 100) / money)
        elif rival.schedule.possible and (imbalance := rival.schedule.problem.imbalance(at))[0] < np.inf:
            missed, slope = imbalance
            rows.append(np.r_[nothing, -slope, slope])
            sides.append(missed + float(slope @ (space.factual - at)) - search.problem.margin)
    if rows:
        program = program.with_rows(np.array(rows), -np.inf, sides)
    if space.summed.any():
        program = program.with_rows([np.r_[nothing, 1.0 * space.summed, -1.0 * space.summed]], 0.0, 0.0)
    solution = solve_program(program, "highs", search.problem.deadline)
    search.watch_clock()
    if solution.status != "optimal" or solution.values is None:
        return None
    own.problem.verify(solution.values[: len(nothing)])
    rise, fall = solution.values[len(nothing) :].reshape(2, -1)
    return space.tidy(space.factual + rise - fall)


def _bisect(search: Search, own: Schedule, values: Floats) -> Floats:
    """Tangents stop where a rival starts to fit, even if it would still cost more. A straight line gets past that."""
    factual, low, high = search.space.factual, 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if wins(search, own, factual + middle * (values - factual)) else (middle, high)
    return factual + high * (values - factual)


def slide(search: Search, own: Schedule, start: Floats) -> Floats | None:
    """From values at which the schedule wins, locally nearest ones at which it beats all known rivals."""
    distance, best = search.space.distance, None
    for _ in range(_MOST_TANGENTS):
        point = nearest_by_tangents(search, own, _bisect(search, own, start if best is None else best))
        if point is None or (best is not None and distance(point) > distance(best) - GAP_MW * search.weight / 2):
            break
        best = point
    return best


def descend(search: Search, own: Schedule, start: Floats) -> bool:
    """Slide, solve the follower's problem there, and slide again. True if that gave a nearer answer or candidate."""
    radius = search.radius
    for slides in range(1, _MOST_SLIDES + 1):
        if (slides > 1 and search.last_check_is_due) or not wins(search, own, start):
            break
        if slides == _SLIDES_WITHOUT_ANSWER and search.radius == math.inf and not search.offer(start, own):
            continue  # against the schedule that the check has found
        known, point = len(search.rivals), slide(search, own, start)
        if point is None or search.space.distance(point) >= search.target:
            break
        dispatch = own.dispatch(point)
        if dispatch and not search.challenge(point, dispatch) and search.offer(point, own):
            return True
        if len(search.rivals) == known:
            break
    return search.radius < radius
