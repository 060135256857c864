"""Convex piecewise-linear cost curves, from points or from a quadratic."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from cflib.errors import CflibError
from cflib.markets.dc.grid import Unit

_TOLERANCE = 0.00099  # of a unit's own cost, so the market's cost keeps within 0.1 % at any demand
_ROUNDING = 1e-6  # of a curve's largest cost: a dent this shallow comes from rounded points


def with_quadratic_cost(unit: Unit, constant: float, linear: float, quadratic: float) -> tuple[Unit, float]:
    """The unit with chords of the parabola, each as long as the tolerance allows.

    Where the cost is near zero or negative no relative tolerance can be kept. The second result is the largest error
    in $/h there. The chords do not depend on the demand, so neither does a grid's fingerprint.
    """
    span = unit.max_mw - unit.min_mw
    if quadratic < 0 < span:
        raise CflibError(f"The quadratic cost of {unit.name} is concave. A DC market needs convex costs.")
    if not math.isfinite(span):
        raise CflibError(f"{unit.name} has a quadratic cost and no limit on its output. Give it both limits.")
    points, excess = [unit.min_mw], 0.0
    while points[-1] < unit.max_mw:
        mw = points[-1]
        cost, slope = constant + (linear + quadratic * mw) * mw, linear + 2 * quadratic * mw
        # The chord from here that just touches (1 + tolerance) times the parabola.
        step = (_TOLERANCE * slope + 2 * math.sqrt(_TOLERANCE * (1 + _TOLERANCE) * abs(cost) * quadratic)) / quadratic
        shortest = max(min(span / 1000, 0.1), abs(mw) * 1e-6)
        points.append(min(mw + max(step, shortest), unit.max_mw))
        if cost < 0 or step < shortest:
            excess = max(excess, quadratic * (points[-1] - mw) ** 2 / 4)
    chords = list(pairwise(points)) or [(unit.min_mw, unit.max_mw)]
    bids = tuple(linear + quadratic * (start + end) for start, end in chords)
    no_load_cost = constant - quadratic * math.prod(chords[0])
    return replace(unit, bids=bids, breakpoints_mw=tuple(points[1:-1]), no_load_cost=no_load_cost), excess


def with_pieces(unit: Unit, constant: float, pieces: list[tuple[float, float, float]]) -> Unit:
    """The unit with pieces (from MW, to MW, slope). Neighbours whose slopes differ only by rounding become one."""
    if len(pieces) == 1 and pieces[0][0] == pieces[0][1] == unit.min_mw == unit.max_mw:
        return replace(unit, bids=(pieces[0][2],), no_load_cost=constant)
    if any(start >= end for start, end, _ in pieces) or any(a[1] != b[0] for a, b in pairwise(pieces)):
        raise CflibError(f"The pieces of the cost of {unit.name} must follow each other in increasing order of MW.")
    scale = abs(constant + pieces[0][0] * pieces[0][2]) + sum((end - start) * abs(bid) for start, end, bid in pieces)
    merged: list[tuple[float, float, float]] = []
    for start, end, bid in pieces:
        while merged and bid <= merged[-1][2] + 1e-12 * abs(bid):
            first, middle, earlier = merged.pop()
            joint = earlier + (bid - earlier) * (end - middle) / (end - first)
            if (earlier - joint) * (middle - first) > _ROUNDING * scale:
                raise CflibError(
                    f"The cost of {unit.name} is not convex: its slope falls from {earlier:g} to {bid:g} $/MWh at "
                    f"{middle:g} MW. A DC market needs slopes that do not fall."
                )
            start, bid = first, joint
        merged.append((start, end, bid))
    return replace(
        unit,
        bids=tuple(bid for _, _, bid in merged),
        breakpoints_mw=tuple(start for start, _, _ in merged[1:]),
        no_load_cost=constant + (pieces[0][2] - merged[0][2]) * pieces[0][0],
    )
