"""A first answer, from straight lines that start at the factual demand. Most nearest changes touch a single hour."""

from __future__ import annotations

import numpy as np

from cflib.case import Floats
from cflib.uc.descent import descend
from cflib.uc.search import Search
from cflib.uc.space import Space

_FIRST_STEP = 0.02  # of the peak demand
_LIKELY_HOURS = 4


def directions(search: Search) -> list[Floats]:
    """Lines of distance 1, likeliest first: the asked hours, hours near them or at the peak, the day, other hours."""
    space, wanted = search.space, _wanted(search)
    hours = np.arange(len(wanted))
    way = 1.0 if wanted.sum() >= 0 else -1.0
    apart = np.abs(hours[:, None] - (np.flatnonzero(wanted) if wanted.any() else hours)).min(axis=1).astype(float)
    peak = np.argmax(way * space.factual)
    apart[peak] = min(apart[peak], 1.5)
    ranked = sorted((apart[t] + 3 * (sign != way), -way * space.factual[t], t, sign) for t in hours for sign in (1, -1))
    singles = [line for *_, t, sign in ranked if (line := _allowed(space, sign * (hours == t))).any()]
    asked, day = _allowed(space, np.sign(wanted)), _allowed(space, way * space.factual)
    lines = [asked, *singles[:_LIKELY_HOURS], day, *singles[_LIKELY_HOURS:]]
    unique = {line.tobytes(): line for line in lines if line.any()}
    return [line / (space.weights @ np.abs(line)) for line in unique.values()]


def _wanted(search: Search) -> Floats:
    """By hour, positive where the question asks for more than the market gives, and negative where for less."""
    matrices, market = search.matrices, search.problem.factual
    factual = matrices.values(market.commitment.to_numpy().T, market.generation.to_numpy().T)
    unmet = [need for need in search.requirements if need.shortfall(factual) > 0] or search.requirements
    return np.sum([n.sign * ((matrices.on == n.column) | (matrices.output == n.column)).any(axis=0) for n in unmet], 0)


def _allowed(space: Space, line: Floats) -> Floats:
    """The line without the hours that cannot move its way; under keep_total, the other hours make up for it."""
    line = np.where(np.where(line > 0, space.upper, space.lower) != space.factual, line, 0.0) + 0.0
    if space.keep_total and line.sum():
        room = np.abs((space.lower if line.sum() > 0 else space.upper) - space.factual) * (line == 0)
        return line - line.sum() * room / room.sum() if room.any() else 0 * line
    return line


def gallop(search: Search, direction: Floats) -> bool:
    """Clear the market at growing distances until it meets the question, and descend from there to an answer."""
    space = search.space
    reach = min(space.reach(direction), search.target)
    low, high = 0.0, None  # the farthest point that was feasible, and the nearest that was not
    first = distance = min(_FIRST_STEP * max(space.factual.max(), 1.0) / np.abs(direction).max(), reach)
    while distance > max(1.02 * low, first / 10):
        point = space.tidy(space.factual + distance * direction)
        optimum = search.quick_optimum(point)
        if optimum is None:
            high = distance
        elif search.clearing.met_by(optimum) and descend(search, search.own(optimum.schedule.on), point):
            return True
        else:
            search.remember(optimum.schedule)
            low = distance
        distance = min(3 * low, reach) if high is None else (low + high) / 2
    return False
