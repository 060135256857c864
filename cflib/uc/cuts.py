"""What the master problem knows of a rival: an upper bound on its cost as a function of demand.

Any restriction of the rival's dispatch can only raise its cost, so it gives a valid cut. Here each ramp between two
hours is replaced by bounds on either side that imply it. Each hour then stands alone, and its cost is a merit order:
a known convex function of that hour's demand. The bounds hold an anchor dispatch, so the cut is exact at the demand
that the anchor serves. Links that are `coupled` keep their true ramps, and their hours need optimality conditions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cflib.case import Floats
from cflib.uc.schedule import NOISE_MW, Ramps
from cflib.uc.search import Rival


@dataclass(frozen=True, eq=False)
class Cut:
    """A rival and how to state it. With every hour in `exact_hours` and every link coupled, nothing is restricted."""

    rival: Rival
    anchor: Floats  # units x hours
    coupled: frozenset[int] = frozenset()  # links, each by its later hour
    exact_hours: frozenset[int] = frozenset()
    penalty_factor: float = 1.0

    @classmethod
    def exact(cls, rival: Rival, anchor: Floats) -> Cut:
        hours = frozenset(range(anchor.shape[1]))
        return cls(rival, anchor, hours, hours)

    @property
    def true_ramps(self) -> Ramps:
        ramps = self.rival.schedule.ramps
        return ramps.where(np.isin(ramps.link, list(self.coupled)))

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Output bounds that imply the uncoupled ramps, chosen to bind little while demand stays in its range."""
        schedule = self.rival.schedule
        ramps, level = self._split_ramps(low, high)
        lower, upper = schedule.lower.copy(), schedule.upper.copy()
        np.maximum.at(lower, (ramps.unit, ramps.since), level)
        np.minimum.at(upper, (ramps.unit, ramps.to), level + ramps.limit)
        return lower, np.maximum(upper, lower)

    def widened(self, output: Floats, low: Floats, high: Floats) -> Cut | None:
        """The cut with those links coupled whose bounds shut this dispatch out; None if there are none."""
        ramps, level = self._split_ramps(low, high)
        beyond = np.maximum(level - output[ramps.unit, ramps.since], output[ramps.unit, ramps.to] - level - ramps.limit)
        links = frozenset(ramps.link[beyond > NOISE_MW].tolist())
        hours = self.exact_hours | links | {link - 1 for link in links}
        return replace(self, coupled=self.coupled | links, exact_hours=hours) if links else None

    def _split_ramps(self, low: Floats, high: Floats) -> tuple[Ramps, Floats]:
        """A ramp holds if the output is at least some level in one hour, and at most the limit more in the other."""
        schedule = self.rival.schedule
        ramps = schedule.ramps.where(~np.isin(schedule.ramps.link, list(self.coupled)))
        to, since = (ramps.unit, ramps.to), (ramps.unit, ramps.since)
        order = np.argsort(schedule.matrices.bids, kind="stable")
        width = (schedule.upper - schedule.lower)[order]
        others = schedule.lower.sum(axis=0) - schedule.lower  # what the rest make while a unit is marginal
        others[order] += np.cumsum(width, axis=0) - width
        never_too_high = low[ramps.since] - others[since]
        never_too_low = high[ramps.to] - others[to] - ramps.limit
        least = np.maximum(schedule.lower[since], self.anchor[to] - ramps.limit)
        most = np.minimum(schedule.upper[to] - ramps.limit, self.anchor[since])
        return ramps, np.clip((never_too_high + never_too_low) / 2, least, most)


@dataclass(frozen=True, eq=False)
class MeritOrder:
    """One hour's cost between output bounds. Beyond them it goes on at the first or last bid."""

    levels: Floats  # MW, rising
    costs: Floats
    slopes: tuple[float, float]

    @classmethod
    def of(cls, bids: Floats, lower: Floats, upper: Floats) -> MeritOrder:
        order = [unit for unit in np.argsort(bids, kind="stable") if upper[unit] > lower[unit]]
        width = (upper - lower)[order]
        levels = lower.sum() + np.r_[0, np.cumsum(width)]
        costs = bids @ lower + np.r_[0, np.cumsum(width * bids[order])]
        return cls(levels, costs, (bids[order[0]], bids[order[-1]]) if order else (0.0, 0.0))

    def __call__(self, demand: Floats) -> Floats:
        below, above = np.minimum(demand - self.levels[0], 0), np.maximum(demand - self.levels[-1], 0)
        return np.interp(demand, self.levels, self.costs) + self.slopes[0] * below + self.slopes[1] * above

    def breakpoints(self, margin: float) -> Floats:
        """Where the slope changes, and first and last, where the schedule misses by the margin."""
        return np.r_[self.levels[0] - margin, self.levels[1:-1], self.levels[-1] + margin]
