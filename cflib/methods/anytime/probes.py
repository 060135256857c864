"""A first answer, from straight lines that start at the factual inputs. Most nearest changes move a single one."""

from __future__ import annotations

import numpy as np

from cflib.methods.decomposition.descent import descend
from cflib.methods.decomposition.search import Search
from cflib.methods.decomposition.space import Space
from cflib.types import Floats

_FIRST_STEP = 0.02  # of the largest input
_LIKELY_INPUTS = 4
_MOST_LINES = 400
_SUPPLIES = "capacity", "ratings"  # less of these, as more of the others, calls on more units


def directions(search: Search) -> list[Floats]:
    """Lines of distance 1, likeliest first: the asked periods, inputs near them or at the peak, all, the rest."""
    space, periods = search.space, search.market.input_periods
    tighter = np.array([-1.0 if kind in _SUPPLIES else 1.0 for kind, _ in search.market.keys])
    wanted, every = _wanted(search), np.arange(len(periods))
    way = 1.0 if wanted.sum() >= 0 else -1.0
    apart = np.abs(periods[:, None] - (np.flatnonzero(wanted) if wanted.any() else periods)).min(axis=1).astype(float)
    peak = np.argmax(way * space.factual)
    apart[peak] = min(apart[peak], 1.5)
    gains = _gains(search)
    ranked = sorted(
        (apart[at] + 3 * (sign != way * tighter[at]), -sign * gains[at], -way * space.factual[at], at, sign)
        for at in space.mutable
        for sign in (1, -1)
    )
    singles = [line for *_, at, sign in ranked[:_MOST_LINES] if (line := _allowed(space, sign * (every == at))).any()]
    asked, day = _allowed(space, np.sign(wanted)[periods] * tighter), _allowed(space, way * tighter * space.factual)
    around = _allowed(space, way * tighter * (apart <= 1))
    lines = [asked, *singles[:_LIKELY_INPUTS], day, around, *singles[_LIKELY_INPUTS:]]
    unique = {line.tobytes(): line for line in lines if line.any()}
    return [line / (space.weights @ np.abs(line)) for line in unique.values()]


def _wanted(search: Search) -> Floats:
    """By period, positive where the question asks for more than the market gives, and negative where for less."""
    needs, periods = search.clearing.needs, search.market.column_periods
    unmet = [need for need in needs if need.shortfall(search.factual.solution) > 0] or needs
    return np.bincount([periods[need.column] for need in unmet], [need.sign for need in unmet], periods.max() + 1) * 1.0


def _gains(search: Search) -> Floats:
    """Where a period has several inputs: how much faster each raises the market's cost than that of the question."""
    periods, factual = search.market.input_periods[search.space.mutable], search.space.factual
    own = search.nearby(factual != factual).meeting(factual) if len(set(periods)) < len(periods) else None
    return (search.factual.slopes - own.slopes).round(6) if own else 0 * factual


def _allowed(space: Space, line: Floats) -> Floats:
    """The line without the inputs that cannot move its way. If a total must stay, the other inputs make up for it."""
    line = np.where(np.where(line > 0, space.upper, space.lower) != space.factual, line, 0.0) + 0.0
    if added := line @ space.summed:
        room = np.abs((space.lower if added > 0 else space.upper) - space.factual) * (line == 0) * space.summed
        return line - added * room / room.sum() if room.any() else 0 * line
    return line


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
        elif search.clearing.met_by(optimum) and descend(search, search.own(optimum.solution), point):
            return True
        else:
            search.remember(optimum.schedule)
            low = distance
        distance = min(3 * low, reach) if high is None else (low + high) / 2
    return False
