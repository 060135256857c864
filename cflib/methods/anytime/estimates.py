"""An estimate of a rival's cost along a few lines: the sum of its changes along each, through one point.

Along a single line it is exact. Otherwise it is no bound, so it serves to find answers only.
"""

from __future__ import annotations

import numpy as np

from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import GAP_MW
from cflib.types import Floats

_SHORTAGE_PRICE = 20  # times the top bid: how steeply the cost rises where the rival no longer fits
_ERROR = 0.01  # in MW at the top bid
_FAR = 1e9


class Estimate:
    """The `anchor` is the rival's dispatch at so many `steps` along each line."""

    def __init__(self, anchor: Dispatch, lead: float, samples: list[Samples], steps: Floats) -> None:
        self.anchor = anchor
        self.cost = anchor.cost - lead
        self._steps = steps
        self._samples = samples

    def is_like(self, other: Estimate) -> bool:
        """Whether it is of the same rival at the same point, within a solver's precision."""
        return self.anchor.schedule is other.anchor.schedule and np.abs(self._steps - other._steps).sum() < GAP_MW

    def curve(self, line: int, low: float, high: float) -> tuple[Floats, Floats]:
        """Breakpoints along a line, and what each adds to `cost`. They hold from `low` to `high`."""
        start = float(self._steps[line])
        steps, costs = self._samples[line].covering(low - start, high - start)
        return steps + start, costs


class Samples:
    """The change of the cost and its slope, at steps from the anchor. Breakpoints lie where tangents cross."""

    def __init__(self, anchor: Dispatch, line: Floats) -> None:
        market = anchor.schedule.market
        self._anchor = anchor
        self._line = line
        self._start = anchor.solution[market.input_columns]
        self._price = market.top_bid * float(np.abs(line).sum())
        self._error = _ERROR * market.top_bid
        self._points = {0.0: (0.0, float(anchor.slopes @ line))}
        self._covered = {-1: 0.0, 1: 0.0}

    def covering(self, low: float, high: float) -> tuple[Floats, Floats]:
        self._extend(-1, low)
        self._extend(1, high)
        steps = np.array(sorted(self._points))
        costs = np.array([self._points[step][0] for step in steps.tolist()])
        shortage = _FAR * _SHORTAGE_PRICE * self._price
        steps = np.r_[steps[0] - _FAR, steps, steps[-1] + _FAR]
        costs = np.r_[costs[0] + shortage, costs, costs[-1] + shortage]
        slopes = np.diff(costs) / np.diff(steps)
        bends = np.r_[True, np.diff(slopes) > 1e-6 * self._price, True]
        return steps[bends], costs[bends]

    def _extend(self, way: int, step: float) -> None:
        known = self._covered[way]
        if way * step <= way * known:
            return
        reached = way * self._anchor.schedule.reach(self._start, way * self._line, way * step)
        self._covered[way] = step if reached == step else way * np.inf
        if way * (reached - known) > 1e-6 and self._sample(reached):
            self._refine(min(known, reached), max(known, reached))

    def _sample(self, step: float) -> bool:
        anchor = self._anchor
        dispatch = anchor.schedule.dispatch(self._start + step * self._line)
        if dispatch:
            self._points[step] = dispatch.cost - anchor.cost, float(dispatch.slopes @ self._line)
        return dispatch is not None

    def _refine(self, left: float, right: float) -> None:
        if left not in self._points or right not in self._points:
            return
        left_cost, left_slope = self._points[left]
        right_cost, right_slope = self._points[right]
        chord = (right_cost - left_cost) / (right - left)
        if not left_slope < chord < right_slope:
            return
        along = (right - left) * (right_slope - chord) / (right_slope - left_slope)
        inside = 1e-4 < along < right - left - 1e-4
        if inside and (chord - left_slope) * along > self._error and self._sample(left + along):
            self._refine(left, left + along)
            self._refine(left + along, right)
