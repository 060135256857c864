"""What the master problem knows of a rival: an upper bound on its cost as a function of demand.

Any restriction of the rival's dispatch can only raise its cost, so it gives a valid cut. Here a ramp between two hours
is replaced by bounds on either side that imply it. An hour then stands alone, and its cost is a merit order: a known
convex function of that hour's demand. The bounds hold an anchor dispatch, so the cut is exact at the demand that the
anchor serves. Links that are `coupled` keep their true ramps, which join their hours into windows.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from cflib.case import Floats
from cflib.uc.dispatch import NOISE_MW, DispatchProblem, Ramps
from cflib.uc.pieces import MOST_HOURS, Pieces, project
from cflib.uc.search import Rival


@dataclass(frozen=True, eq=False)
class MeritOrder:
    """One hour's cost between output bounds. Beyond them it goes on at the first or last bid."""

    levels: Floats  # MW, rising
    costs: Floats
    slopes: tuple[float, float]

    @classmethod
    def of(cls, bids: Floats, lower: Floats, upper: Floats) -> MeritOrder:
        order = np.argsort(bids, kind="stable")
        order = order[upper[order] > lower[order]]
        width = np.append(0.0, (upper - lower)[order])
        costs = bids @ lower + np.cumsum(width * np.append(0.0, bids[order]))
        slopes = (bids[order[0]], bids[order[-1]]) if len(order) else (bids.max(), bids.min())
        return cls(lower.sum() + np.cumsum(width), costs, slopes)

    def __call__(self, demand: Floats) -> Floats:
        below, above = np.minimum(demand - self.levels[0], 0), np.maximum(demand - self.levels[-1], 0)
        return np.interp(demand, self.levels, self.costs) + self.slopes[0] * below + self.slopes[1] * above


@dataclass(frozen=True, eq=False)
class Statement:
    """A cut for one range of demand. A window without pieces needs optimality conditions."""

    problem: DispatchProblem
    merit: list[MeritOrder]  # by hour; in a window this leaves out the ramps, and so underestimates
    alone: list[int]
    windows: dict[range, Pieces | None]


@dataclass(frozen=True, eq=False)
class Cut:
    """A rival and how to state it. With every link coupled, nothing is restricted."""

    rival: Rival
    anchor: Floats  # units x hours
    coupled: frozenset[int] = frozenset()  # links, each by its later hour
    penalty_factor: float = 1.0
    _last: dict[bytes, Statement] = field(default_factory=dict, init=False)

    @classmethod
    def exact(cls, rival: Rival, anchor: Floats) -> Cut:
        return cls(rival, anchor, frozenset(range(anchor.shape[1])))

    @classmethod
    def first(cls, rival: Rival, anchor: Floats) -> Cut:
        """The cheapest useful statement. A horizon short enough to project is stated exactly at once."""
        return cls.exact(rival, anchor) if anchor.shape[1] <= MOST_HOURS else cls(rival, anchor)

    def stated(self, low: Floats, high: Floats) -> Statement:
        if (key := low.tobytes() + high.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = self._state(low, high)
        return self._last[key]

    def widened(self, output: Floats, low: Floats, high: Floats) -> Cut | None:
        """The cut with those links coupled whose bounds shut this dispatch out; None if there are none."""
        ramps, level = self._split_ramps(low, high)
        beyond = np.maximum(level - output[ramps.unit, ramps.since], output[ramps.unit, ramps.to] - level - ramps.limit)
        links = frozenset(ramps.link[beyond > NOISE_MW].tolist())
        return replace(self, coupled=self.coupled | links) if links else None

    def restricted(self, low: Floats, high: Floats, covered: np.ndarray | None = None) -> DispatchProblem:
        """The rival's dispatch, with bounds in place of the ramps that are not coupled.

        In the hours to be `covered`, the bounds leave the anchor as far as it takes to serve the whole range.
        """
        whole, (split, level) = self.rival.schedule.problem, self._split_ramps(low, high)
        lower, upper = _bounds(whole, split, level)
        if covered is not None:
            rise = _shares(high - upper.sum(axis=0), covered * (whole.upper - upper))
            fall = _shares(lower.sum(axis=0) - low, covered * (lower - whole.lower))
            level = level + rise[split.unit, split.to] - fall[split.unit, split.since]
            lower, upper = _bounds(whole, split, level)
            if (lower > upper + 1e-9).any():
                return self.restricted(low, high)
        upper = np.where(upper > lower + 1e-9, upper, lower)
        ramps = whole.ramps.where(np.isin(whole.ramps.link, list(self.coupled))).binding_between(lower, upper)
        return DispatchProblem(whole.bids, lower, upper, ramps)

    def _state(self, low: Floats, high: Floats) -> Statement:
        problem, hours = self.restricted(low, high), range(len(low))
        starts = [hour for hour in hours if hour not in problem.ramps.link]
        runs = [range(start, end) for start, end in zip(starts, [*starts[1:], len(hours)], strict=True)]
        merit = [MeritOrder.of(problem.bids, problem.lower[:, t], problem.upper[:, t]) for t in hours]
        windows = {run: project(problem.during(run), low[run], high[run]) for run in runs if len(run) > 1}
        return Statement(problem, merit, [run.start for run in runs if len(run) == 1], windows)

    def _split_ramps(self, low: Floats, high: Floats) -> tuple[Ramps, Floats]:
        """A ramp holds if the output is at least some level in one hour, and at most the limit more in the other.

        The level is chosen so that, in merit order, neither bound binds while demand stays in its range, if it can be.
        """
        whole = self.rival.schedule.problem
        ramps = whole.ramps.where(~np.isin(whole.ramps.link, list(self.coupled)))
        to, since = (ramps.unit, ramps.to), (ramps.unit, ramps.since)
        order = np.argsort(whole.bids, kind="stable")
        width = (whole.upper - whole.lower)[order]
        others = whole.lower.sum(axis=0) - whole.lower  # what the rest make while a unit is marginal
        others[order] += np.cumsum(width, axis=0) - width
        never_too_high = low[ramps.since] - others[since]
        never_too_low = high[ramps.to] - others[to] - ramps.limit
        least = np.maximum(whole.lower[since], self.anchor[to] - ramps.limit)
        most = np.minimum(whole.upper[to] - ramps.limit, self.anchor[since])
        return ramps, np.clip((never_too_high + never_too_low) / 2, least, most)


def _bounds(whole: DispatchProblem, split: Ramps, level: Floats) -> tuple[Floats, Floats]:
    lower, upper = whole.lower.copy(), whole.upper.copy()
    np.maximum.at(lower, (split.unit, split.since), level)
    np.minimum.at(upper, (split.unit, split.to), level + split.limit)
    return lower, upper


def _shares(wanted: Floats, room: Floats) -> Floats:
    """What each hour wants, spread over the units by their room, and no more than that."""
    return room * np.clip(wanted / np.maximum(room.sum(axis=0), 1e-9), 0, 1)
