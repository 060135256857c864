"""Whether any schedule that meets the question can underbid one rival in a box of demands, by the hourly market.

The distance limit is dualised: each MW of change costs a Lagrange multiplier. If no multiplier rules out all paths, two
of them stand in the way: one that goes too far, and one that stays too near. Branching separates them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cflib.methods.anytime.copper_plate.hourly import Choices, HourlyMarket, Path, ramps_bind, telling_choice
from cflib.methods.anytime.copper_plate.paths import Demands
from cflib.methods.decomposition.schedule import Dispatch
from cflib.types import Floats

_MOST_MULTIPLIERS = 8
_HIGHEST_MULTIPLIER = 1e7  # beyond it, rounding in the multipliers would drown a regret
_MOST_BRANCHES = 40
_MOST_REPRICINGS = 2


@dataclass(frozen=True, eq=False)
class Contest:
    """The rival costs the `allowance` plus the income of `demands`. The cost of a path is its regret against that."""

    demands: Demands
    left: float  # the distance that may be spent
    allowance: float
    choices: Choices
    ramps_like: Dispatch
    repricings: int = 0

    def distance(self, demand: Floats) -> float:
        return float(self.demands.weights @ np.abs(demand - self.demands.centre))

    def regret(self, dispatch: Dispatch, demand: Floats) -> float:
        return dispatch.cost - self.allowance - sum(map(np.interp, demand, self.demands.levels, self.demands.income))

    def halves(self, hour: int, level: float) -> list[Contest]:
        """With one hour's demand below the level, and above it."""
        demands, parts = self.demands, []
        for below in (True, False):
            low, high = demands.low.copy(), demands.high.copy()
            (high if below else low)[hour] = level
            centre = np.clip(demands.centre, low, high)
            if (left := self.left - self.distance(centre)) >= 0:
                reach = left / demands.weights
                low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
                parts.append(replace(self, demands=demands._replace(low=low, centre=centre, high=high), left=left))
        return parts


def underbid(hourly: HourlyMarket, contest: Contest) -> Path | None:
    """A path within reach that underbids the rival, or that could not be ruled out. None proves that there is none."""
    waiting, count = [contest], 0
    while waiting:
        contest, count = waiting.pop(), count + 1
        near, far = _try_multipliers(hourly, contest)
        if not (path := far or near):
            continue
        if math.isnan(path.cost):
            return path
        if far:
            path = replace(far, demand=_within_reach(hourly, contest, near, far))
        reached = contest.distance(path.demand) <= contest.left + 1e-6
        own = hourly.own(path.on).dispatch(path.demand) if reached else None
        if count >= _MOST_BRANCHES or (own and contest.regret(own, path.demand) <= 0):
            return path
        if near and far and (parts := _part(contest, near, far)):
            waiting += parts
        elif own and ramps_bind(own) and contest.repricings < _MOST_REPRICINGS:
            waiting.append(replace(contest, ramps_like=own, repricings=contest.repricings + 1))
        else:
            return path
    return None


def _try_multipliers(hourly: HourlyMarket, contest: Contest) -> tuple[Path | None, Path | None]:
    """A path within reach and one beyond, between which no multiplier works. Only the first, if it underbids."""
    near: Path | None = None
    far: Path | None = None
    multiplier = hourly.usual_multiplier
    for _ in range(_MOST_MULTIPLIERS):
        cutoff = contest.allowance + multiplier * contest.left
        path = hourly.least_regret(
            contest.demands._replace(multiplier=multiplier), contest.ramps_like, contest.choices, cutoff
        )
        if path.cost == math.inf:
            hourly.usual_multiplier = multiplier
            return None, None
        if math.isnan(path.cost):
            return path, None
        distance = contest.distance(path.demand)
        path = replace(path, cost=path.cost - multiplier * distance - contest.allowance)
        if distance > contest.left + 1e-9:
            far, excess = path, distance - contest.left
        elif path.cost > 0:
            near, spare = path, max(contest.left - distance, 1e-9)
        else:
            return path, None
        # Each is ruled out by its regret plus the multiplier on its excess distance. The lesser is made greatest.
        if near and far:
            multiplier = (near.cost - far.cost) / (excess + spare)
            if near.cost <= multiplier * spare:
                break
        else:
            multiplier = -2 * path.cost / excess if far else path.cost / spare / 2
        multiplier = min(multiplier, _HIGHEST_MULTIPLIER)
    return near, far


def _within_reach(hourly: HourlyMarket, contest: Contest, near: Path | None, far: Path) -> Floats:
    """The moves that the far path needs, or those of the near one with the same commitment; then its largest others."""
    demands = contest.demands
    same = near is not None and (near.on == far.on).all()
    start = near.demand if near and same else np.clip(demands.centre, *hourly.own(far.on).merit.fitting_range(0.0))
    move = far.demand - start
    sizes = demands.weights * np.abs(move)
    order = np.argsort(-sizes, kind="stable")
    left = contest.left - contest.distance(start) - np.cumsum(sizes[order])
    move[order] *= np.clip(left / np.maximum(sizes[order], 1e-9) + 1, 0, 1)
    return start + move


def _part(contest: Contest, near: Path, far: Path) -> list[Contest]:
    """By a commitment in which the two differ, or else at a step of the rival's merit order between their demands."""
    if choice := telling_choice(near.on, far.on):
        return [replace(contest, choices=(*contest.choices, (*choice, path.on[choice]))) for path in (near, far)]
    move, levels = far.demand - near.demand, contest.demands.levels
    shares = (levels - near.demand[:, None]) / np.where(move == 0, np.inf, move)[:, None]
    evenness = np.minimum(shares, 1 - shares) * np.abs(move)[:, None]
    hour, step = np.unravel_index(evenness.argmax(), evenness.shape)
    return contest.halves(int(hour), levels[hour, step]) if evenness[hour, step] > 1e-6 else []
