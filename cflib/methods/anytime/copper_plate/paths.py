"""The cheapest path through the joint states of a fleet's units, hour by hour: a dynamic programme, compiled.

Each hour's output is priced, which bounds what every unit alone can still cost. A partial path carries its *excess*
over the sum of those bounds. The excess only grows, so all but a few joint states are dropped early.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.methods.jit import kernels
from cflib.types import Floats

MOST_PATHS = 80_000  # partial paths at one time
MOST_BITS = 62  # of a joint state
_NOISE_MW = 1e-7
_compiled = kernels()
# For functions that make no arrays. Counting references to their arguments would take longer than their work.
_in_place = kernels(_nrt=False)


class States(NamedTuple):
    """What each unit can do. State 0 is the one before the first hour; a forbidden state costs infinitely much."""

    successors: np.ndarray  # units x states x 3, padded with -1
    first_bit: np.ndarray  # by unit and one more: where its state lies in the number of a joint state
    fixed: Floats  # hours x units x states
    lower: Floats
    upper: Floats
    bids: Floats  # hours x units


class Demands(NamedTuple):
    """Each hour's demand is chosen from low to high. It earns a convex income, less a multiplier on its distance."""

    low: Floats
    centre: Floats
    high: Floats
    weights: Floats  # of each hour's MW in the distance from the centre
    multiplier: float
    levels: Floats  # hours x breakpoints of the income, rising
    income: Floats


class _Paths(NamedTuple):
    joint: np.ndarray  # the units' states as one number
    excess: Floats
    origin: np.ndarray  # the place, among the paths of the hour before, of the one that this goes on from


@_compiled
def cheapest_path(
    states: States, demands: Demands, prices: Floats, cutoff: float, gap: float
) -> tuple[float, float, np.ndarray, Floats]:
    """The least cost, its excess, the states as hours x units, and the demand.

    The cost is infinite if no path is within the cutoff, and NaN if there are too many to tell. Paths within `gap` of
    the bound are tried first. The prices and the gap affect only the work.
    """
    hours, units, count = states.fixed.shape
    priced, floors = np.empty(states.fixed.shape), np.empty(hours)
    steps = np.empty((hours, units, count, 3))
    bound = _bound(states, demands, prices, steps, priced, floors)
    path, demand = np.zeros((hours, units), np.int64), demands.centre.copy()
    if bound > cutoff or bound == np.inf:
        return np.inf, 0.0, path, demand
    widest = cutoff - bound  # one number for the walk and for the exit: rounded in two ways, the loop may never end
    while True:
        excess, dropped = _walk(states, demands, steps, priced, floors, min(gap, widest), path, demand)
        if excess != np.inf or dropped == np.inf or dropped > widest:
            return bound + excess, excess, path, demand
        gap = max(2 * gap, dropped)


@_compiled
def _bound(states: States, demands: Demands, prices: Floats, steps: Floats, priced: Floats, floors: Floats) -> float:
    """Fill in the excess of each step of a unit, the priced cost of each state's output, and each hour's floor."""
    hours, units, count = states.fixed.shape
    bound, ahead, behind = 0.0, np.empty(count), np.empty(count)
    for unit in range(units):
        ahead[:] = 0.0
        for hour in range(hours - 1, -1, -1):
            margin = states.bids[hour, unit] - prices[hour]
            for state in range(count):
                best = states.lower[hour, unit, state] if margin > 0 else states.upper[hour, unit, state]
                priced[hour, unit, state] = margin * best
                behind[state] = ahead[state] + margin * best + states.fixed[hour, unit, state]
            for state in range(count):
                least = np.inf
                for way in range(3):
                    after = states.successors[unit, state, way]
                    steps[hour, unit, state, way] = np.inf if after < 0 else behind[after]
                    least = min(least, steps[hour, unit, state, way])
                ahead[state] = least
                if least < np.inf:
                    for way in range(3):
                        steps[hour, unit, state, way] -= least
        bound += ahead[0]
    for hour in range(hours):
        floors[hour] = np.inf
        for mw in (demands.low[hour], demands.centre[hour], demands.high[hour]):
            floors[hour] = min(floors[hour], prices[hour] * mw - _earned(demands, hour, mw))
        bound += floors[hour]
    return bound


@_compiled
def _walk(
    states: States,
    demands: Demands,
    steps: Floats,
    priced: Floats,
    floors: Floats,
    gap: float,
    path: np.ndarray,
    demand: Floats,
) -> tuple[float, float]:
    """The least excess if it is within the gap, and the least that was dropped for being beyond it."""
    hours, units, _ = states.fixed.shape
    paths, spare, slots = _room(), _room(), np.empty(16 * MOST_PATHS, np.int32)
    paths.joint[0], paths.excess[0], paths.origin[0] = 0, 0.0, 0
    count, dropped, kept = int(np.int64(1)), np.inf, []
    for hour in range(hours):
        for unit in range(units):
            count, beyond = _step(states, unit, steps[hour, unit], gap, paths, count, spare, slots)
            paths, spare, dropped = spare, paths, min(dropped, beyond)
            if count == MOST_PATHS:
                return np.nan, dropped
        order, made = _merit_order(states.bids[hour]), 0
        for at in range(count):
            excess = paths.excess[at] + _dispatch(states, demands, hour, paths.joint[at], order)[0] - floors[hour]
            for unit in range(units):
                excess -= priced[hour, unit, _state(states, paths.joint[at], unit)]
            if excess > gap:
                dropped = min(dropped, excess)
                continue
            paths.joint[made], paths.excess[made], paths.origin[made] = paths.joint[at], excess, paths.origin[at]
            made += 1
        if not (count := made):
            return np.inf, dropped
        kept.append((paths.joint[:count].copy(), paths.origin[:count].copy()))
        for at in range(count):
            paths.origin[at] = at
    at = int(np.argmin(paths.excess[:count]))
    least = paths.excess[at]
    for hour in range(hours - 1, -1, -1):
        joint, at = kept[hour][0][at], kept[hour][1][at]
        for unit in range(units):
            path[hour, unit] = _state(states, joint, unit)
        demand[hour] = _dispatch(states, demands, hour, joint, _merit_order(states.bids[hour]))[1]
    return least, dropped


@_compiled
def _room() -> _Paths:
    return _Paths(np.empty(MOST_PATHS, np.int64), np.empty(MOST_PATHS), np.empty(MOST_PATHS, np.int64))


@_in_place
def _step(
    states: States, unit: int, steps: Floats, gap: float, paths: _Paths, count: int, longer: _Paths, slots: np.ndarray
) -> tuple[int, float]:
    """Move one unit on by an hour. Of paths that meet, found by hashing, the cheapest goes on."""
    size, made, dropped = 8, 0, np.inf
    while size < 6 * count:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    for at in range(count):
        state = _state(states, paths.joint[at], unit)
        for way in range(3):
            excess = paths.excess[at] + steps[state, way]
            if excess > gap:
                dropped = min(dropped, excess)
                continue
            joint = paths.joint[at] + ((states.successors[unit, state, way] - state) << states.first_bit[unit])
            slot = (((joint ^ (joint >> 32)) * 0x2545F4914F6CDD1D) >> 40) & (size - 1)
            while slots[slot] >= 0 and longer.joint[slots[slot]] != joint:
                slot = (slot + 1) & (size - 1)
            if slots[slot] < 0:
                slots[slot], longer.joint[made], longer.excess[made] = made, joint, np.inf
                if (made := made + 1) == MOST_PATHS:
                    return made, dropped
            to = slots[slot]
            if excess < longer.excess[to]:
                longer.excess[to], longer.origin[to] = excess, paths.origin[at]
    return made, dropped


@_compiled
def _merit_order(bids: Floats) -> np.ndarray:
    """By insertion, since numba takes seconds to compile `argsort`."""
    order = np.empty(len(bids), np.int64)
    for unit in range(len(bids)):
        at = unit
        while at and bids[order[at - 1]] > bids[unit]:
            order[at], at = order[at - 1], at - 1
        order[at] = unit
    return order


@_in_place
def _state(states: States, number: int, unit: int) -> int:
    return (number & ((1 << states.first_bit[unit + 1]) - 1)) >> states.first_bit[unit]


@_in_place
def _dispatch(states: States, demands: Demands, hour: int, joint: int, order: np.ndarray) -> tuple[float, float]:
    """One hour's least cost net of what the demand earns, and that demand.

    Between the steps of the merit order and the centre the net cost is concave, so only those and the ends are tried.
    """
    low, centre, high = demands.low[hour], demands.centre[hour], demands.high[hour]
    level, cost, best, chosen = 0.0, 0.0, np.inf, centre
    for unit in order:
        least = states.lower[hour, unit, _state(states, joint, unit)]
        level, cost = level + least, cost + least * states.bids[hour, unit]
    for unit in order:
        state = _state(states, joint, unit)
        width = states.upper[hour, unit, state] - states.lower[hour, unit, state]
        first, last = max(level - _NOISE_MW, low), min(level + width + _NOISE_MW, high)
        if first <= last:
            for mw in (min(max(centre, first), last), first, last):
                net = cost + states.bids[hour, unit] * (mw - level) - _earned(demands, hour, mw)
                if net < best - 1e-9:
                    best, chosen = net, min(max(mw, level), level + width)
        level, cost = level + width, cost + width * states.bids[hour, unit]
    return best, chosen


@_in_place
def _earned(demands: Demands, hour: int, mw: float) -> float:
    levels, income, at = demands.levels, demands.income, 1
    while at < levels.shape[1] - 1 and (levels[hour, at] < mw or levels[hour, at] == levels[hour, at - 1]):
        at += 1
    share = (mw - levels[hour, at - 1]) / (levels[hour, at] - levels[hour, at - 1])
    earned = income[hour, at - 1] + share * (income[hour, at] - income[hour, at - 1])
    return earned - demands.multiplier * demands.weights[hour] * abs(mw - demands.centre[hour])


def _get_ready() -> None:
    """Compile, or load from the cache, at import: that is no question's time."""
    cube, pair, one = np.zeros((1, 1, 1)), np.array([[0.0, 1.0]]), np.zeros(1)
    states = States(np.zeros((1, 1, 3), np.int64), np.zeros(2, np.int64), cube, cube, cube, cube[0])
    cheapest_path(states, Demands(one, one, one, one, 0.0, pair, pair), one, 1.0, 1.0)


_get_ready()
