"""From one active set to the next: to the factual optimum, and along a straight line in input space."""

from __future__ import annotations

from bisect import bisect_left
from contextlib import suppress

import numpy as np

from cflib.methods.regions.active_set import ActiveSet, Costs, Singular
from cflib.methods.regions.basis import TIE
from cflib.methods.regions.dense import DenseLP
from cflib.types import Floats

STRAIGHT = 1e-7  # a direction with no more bend has none
_FEASIBLE = 1e-8
_FLAT = 1e-11
_MOST_PIVOTS = 5000


def factual_active_set(lp: DenseLP, costs: Costs) -> np.ndarray | None:
    """By the dual method of Goldfarb and Idnani, from each column at its own cheapest value and no row binding."""
    columns = len(costs.hessian)
    sides = np.zeros(columns + len(lp.shift), np.int8)
    for level in lp.costs[::-1]:
        decided = np.flatnonzero(np.abs(level) > TIE)
        sides[decided] = -np.sign(level[decided])
    lower, upper, curved = lp.lower[: len(sides)], lp.upper[: len(sides)], np.flatnonzero(costs.hessian)
    cheapest = -lp.costs[0, curved] / costs.hessian[curved]
    sides[curved] = np.where(cheapest > upper[curved] + _FEASIBLE, 1, -1 * (cheapest < lower[curved] - _FEASIBLE))
    sides[:columns][(lower == upper)[:columns]] = -1
    _skip_ahead(lp, costs, sides)
    limit = side = 0
    with suppress(Singular):
        for _ in range(20 * len(sides)):
            active = ActiveSet(lp, costs, sides)
            values, duals = active.solution()
            if not side:
                excess = np.maximum(values[: len(sides), 0] - upper, lower - values[: len(sides), 0]) * (sides == 0)
                limit = int(excess.argmax())
                if excess[limit] <= _FEASIBLE * max(1.0, np.abs(values[:columns, 0]).max() / 1e4):
                    return sides
                side = 1 if values[limit, 0] > upper[limit] else -1
            values[limit, 0] -= (upper if side > 0 else lower)[limit]
            freed = _first_to_give(active, duals, limit, side, side * values[limit])
            if freed is None:
                break
            if freed == limit or active.releasing(freed).bend <= STRAIGHT:
                sides, side = active.with_sides((freed, 0), (limit, side)), 0
            else:
                sides = active.with_sides((freed, 0))
    return None


def _skip_ahead(lp: DenseLP, costs: Costs, sides: np.ndarray) -> None:
    """Meet one equality by the merit order, if a quadratic column sets its price: that saves a pivot for each unit."""
    columns, curved = len(costs.hessian), costs.hessian > 0
    equalities = np.flatnonzero((lp.lower == lp.upper)[columns : len(sides)])
    if not len(equalities):
        return
    row, target = lp.matrix[equalities[0]], lp.lower[columns + equalities[0]]
    lower, upper, bids = lp.lower[:columns], lp.upper[:columns], lp.costs[0]
    inside = np.abs(row) > TIE
    corners = np.unique([(bids + costs.hessian * end)[inside] / row[inside] for end in (lower, upper)])

    def unbounded(price: float) -> Floats:
        return (price * row - bids) / np.where(curved, costs.hessian, 1e-100)

    def surplus(price: float) -> float:
        return float(row @ unbounded(price).clip(lower, upper) - target)

    above = bisect_left(corners, 0.0, key=surplus)
    if not 0 < above < len(corners):
        return
    low, high = corners[above - 1] + 1e-6, corners[above] - 1e-6
    if low < high and surplus(low) < 0 < surplus(high):
        x = unbounded((low + high) / 2)
        sides[:columns][inside] = np.where(x >= upper, 1, -1 * (x <= lower))[inside]
        sides[:columns][lower == upper], sides[columns + equalities[0]] = -1, -1


def _first_to_give(active: ActiveSet, duals: Floats, limit: int, side: int, excess: Floats | None = None) -> int | None:
    """As a limit takes on a dual: the limit whose dual vanishes first, or itself if its excess does. Level by level."""
    direction = active.pressing(limit, side)
    others, rates = active.vanishing(direction)
    room = -active.sides[others, None] * duals[others]
    if direction.bend > STRAIGHT:
        if excess is None:
            return limit
        others, rates = np.append(others, limit), np.append(rates, 1.0)
        room = np.vstack([room, excess / (-side * direction.values[limit])])
    for level in range(3 if len(others) else 0):
        tied = room[:, level] / rates <= ((room[:, level] + TIE) / rates).min()
        others, rates, room = others[tied], rates[tied], room[tied]
    return int(others[0]) if len(others) else None


def follow_active_sets(
    lp: DenseLP,
    costs: Costs,
    sides: np.ndarray,
    values: Floats,
    start: Floats,
    direction: Floats,
    length: float,
    stop_at_answer: bool,
) -> tuple[Floats, float]:
    """As `ray.follow`."""
    moving, count, columns = direction.nonzero()[0], len(sides), len(costs.hessian)
    ends = (np.where(direction > 0, lp.most, lp.least) - start)[moving] / direction[moving]
    length = max(ends.min(initial=length), 0.0)
    line = np.array([start, direction]).T
    used = line.any(axis=1)
    pushed = np.concatenate([np.zeros((columns, 2)), lp.shift[:, used] @ line[used], lp.asked_shift @ line])
    steps, travelled, missed, following = [], 0.0, np.inf, sides.copy()
    with suppress(Singular):
        for _ in range(_MOST_PIVOTS):
            active = ActiveSet(lp, costs, following)
            (levels, duals), (moves, dual_rates) = active.solution(), active.slopes(line)
            rates = np.concatenate([moves, lp.matrix @ moves]) + pushed
            sides[:], values[:] = following, levels[:, 0] + rates @ [1, travelled]
            duals[:, 0] += dual_rates @ [1, travelled]
            rates, dual_rates = rates[:, 1], dual_rates[:, 1]

            room = np.where(rates > 0, lp.upper - values, values - lp.lower)[:count]
            room = np.where(sides, -sides * duals[:, 0], room).clip(0)
            speeds = np.where(sides, sides * dual_rates * active.releasable, np.abs(rates[:count]))
            times = np.divide(room, speeds, out=np.full(count, np.inf), where=speeds > _FLAT)
            limit = int(times.argmin())
            step, ended = min(times[limit], length - travelled), times[limit] >= length - travelled

            gaps = np.concatenate([(lp.lower - values)[count:], lp.price_floor - lp.price_rows @ duals[columns:, 0]])
            gains = np.concatenate([rates[count:], lp.price_rows @ dual_rates[columns:]])
            first = (gaps[gains > _FLAT] / gains[gains > _FLAT]).max(initial=0.0)
            if stop_at_answer and first <= step and step > 0 and (gaps - first * gains <= 1e-7).all():
                step, ended = first, True
            travelled, missed = travelled + step, float((gaps - step * gains - 1e-7).clip(0).sum())
            values += step * rates
            duals[:, 0] += step * dual_rates
            beyond = None if ended else _cross(active, values, duals, limit, 1 if rates[limit] > 0 else -1)
            if beyond is None:
                break
            following = beyond
            steps.append(travelled)
    return np.array([*steps, travelled]), missed


def _cross(active: ActiveSet, values: Floats, duals: Floats, limit: int, side: int) -> np.ndarray | None:
    """The active set beyond the point at which a limit is reached or its dual vanishes. None if there is none."""
    if not active.sides[limit]:
        freed = _first_to_give(active, duals, limit, side)
        return None if freed is None else active.with_sides((freed, 0), (limit, side))
    direction = active.releasing(limit)
    if direction.bend > STRAIGHT:
        return active.with_sides((limit, 0))
    others, rates = active.blocking(direction, limit)
    if not len(others):
        return None
    first = ((np.where(rates > 0, active.lp.upper[others], active.lp.lower[others]) - values[others]) / rates).argmin()
    return active.with_sides((limit, 0), (others[first], np.sign(rates[first])))
