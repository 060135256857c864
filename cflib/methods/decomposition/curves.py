"""The cost of a dispatch whose parts each depend on one input: a convex piecewise-linear curve for each.

The parts share no row, so one solve evaluates all of them. Breakpoints are found where tangents cross (Eisner and
Severance, 1976). A curve is made of chords, so it is an upper bound even if some breakpoints are left out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cflib.methods.decomposition.schedule import DispatchProblem
from cflib.program.linear import LinearProgram
from cflib.types import Floats

_MOST_POINTS = 40
_SAME_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Curve:
    """The dispatch is feasible from the first level to the last. Beyond them the curve goes on straight."""

    levels: Floats  # rising
    costs: Floats
    slopes: tuple[float, float]

    def __call__(self, values: Floats) -> Floats:
        below, above = np.minimum(values - self.levels[0], 0), np.maximum(values - self.levels[-1], 0)
        return np.interp(values, self.levels, self.costs) + self.slopes[0] * below + self.slopes[1] * above


def extremes(problem: DispatchProblem, low: Floats, high: Floats) -> Floats | None:
    """The least and the greatest value of each input that its part can meet, within a range."""
    program, inputs = problem.program.bounded(problem.input_columns, low, high), problem.input_columns
    total, solver, ends = np.isin(range(program.columns), inputs) * 1.0, LinearProgram(program), []
    for way in (1, -1):
        if not np.isfinite(solver.minimum(way * total)):
            return None
        ends.append(solver.solution()[0][inputs])
    return np.array(ends)


def cost_curves(
    problem: DispatchProblem, parts: np.ndarray, anchor: Floats, low: Floats, high: Floats, price: float
) -> list[Curve] | None:
    """By input, from low to high, exact at the anchor and without the offset. `parts` has each column's input."""
    ends = extremes(problem, np.minimum(low, anchor), np.maximum(high, anchor))
    if ends is None:
        return None
    every, points = np.arange(problem.inputs), np.empty((3, 0, problem.inputs))
    waiting = [np.clip(anchor, *ends), *ends]
    while waiting and points.shape[1] < _MOST_POINTS:
        if (found := problem.cheapest(values := waiting.pop())) is None:
            return None
        costs = np.bincount(parts, problem.program.cost * found[1], problem.inputs)
        points = np.concatenate([points, np.array([values, costs, found[2][problem.input_columns]])[:, None]], axis=1)
        points = np.take_along_axis(points, np.argsort(points[0], axis=0, kind="stable")[None], axis=1)
        if not waiting:
            crossings, gaps = _crossings(*points)
            widest = gaps.argmax(axis=0)
            unfinished = gaps[widest, every] > _SAME_MW * price
            waiting = [np.where(unfinished, crossings[widest, every], values)] if unfinished.any() else []
    return [_curve(points[0, :, at], points[1, :, at], price) for at in every]


def _crossings(levels: Floats, costs: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Between each two neighbouring points: where their tangents cross, and how far below the chord."""
    widths = np.diff(levels, axis=0)
    chords = np.diff(costs, axis=0) / np.maximum(widths, _SAME_MW)
    left, right = np.maximum(chords - slopes[:-1], 0), np.maximum(slopes[1:] - chords, 0)
    along = widths * right / np.maximum(left + right, 1e-12) * (widths > _SAME_MW)
    return levels[:-1] + along, left * along


def _curve(levels: Floats, costs: Floats, price: float) -> Curve:
    """Through the points at which the slope changes."""
    apart = np.r_[True, np.diff(levels) > _SAME_MW]
    curve = Curve(levels[apart], costs[apart], (price, -price))
    if len(curve.levels) == 1:
        return curve
    slopes = np.diff(curve.costs) / np.diff(curve.levels)
    bends = np.r_[True, np.diff(slopes) > 1e-9 * price, True]
    return replace(curve, levels=curve.levels[bends], costs=curve.costs[bends], slopes=(slopes[0], slopes[-1]))
