"""Optimality conditions of a rival's dispatch, with demand as a variable.

A rival may be infeasible for some demands, so its balance is elastic: shortage and surplus are allowed at a penalty.
That bounds every multiplier, so no big-M is guessed. A rival that misses by the margin is excused, which is how the
projection of Yue, Gao, Zeng and You (2019) is stated here.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cflib.case import Floats
from cflib.uc.cuts import Cut


def add_optimal_dispatch(
    b: Any, cut: Cut, bounds: tuple[Floats, Floats], demand: Any, span: tuple[Floats, Floats], margin: float
) -> None:
    """Give the block `cost`, the rival's running cost over the cut's exact hours, and the binary `excused`."""
    (lower, upper), (low, high) = bounds, span
    hours, ramps, bids = sorted(cut.exact_hours), cut.true_ramps, cut.rival.schedule.matrices.bids
    free = [(int(g), t) for t in hours for g in np.flatnonzero(upper[:, t] > lower[:, t])]
    # Moving every bid by the same amount changes no dispatch, and scaling them keeps the multipliers near 1.
    slope = (bids - (bids.max() + bids.min()) / 2) / (np.ptp(bids) or 1.0)
    penalty = cut.penalty_factor * (len(hours) + 1)

    b.output = pyo.Var(free, bounds=lambda _, g, t: (lower[g, t], upper[g, t]))
    b.shortage = pyo.Var(hours, bounds=lambda _, t: (0, max(high[t] - lower[:, t].sum(), 0)))
    b.surplus = pyo.Var(hours, bounds=lambda _, t: (0, max(upper[:, t].sum() - low[t], 0)))
    b.price = pyo.Var(hours, bounds=(-penalty, penalty))
    b.multiplier, b.binds = pyo.VarList(within=pyo.NonNegativeReals), pyo.VarList(within=pyo.Binary)
    b.rows = pyo.ConstraintList()

    def output(g: int, t: int) -> Any:
        return b.output[g, t] if upper[g, t] > lower[g, t] else float(lower[g, t])

    def complementary(slack: Any, most_slack: float, multiplier: Any, most_multiplier: float) -> Any:
        binds = b.binds.add()
        b.rows.add(slack <= most_slack * (1 - binds))
        b.rows.add(multiplier <= most_multiplier * binds)
        return binds

    # At a vertex of the dual, a unit's multipliers are sums of (bid - price) over a run of hours that ramps link.
    ramped = set(ramps.unit.tolist())
    most = {g: (penalty + 0.5) * (len(hours) if g in ramped else 1) for g in range(len(bids))}
    pull: dict[tuple[int, int], Any] = defaultdict(float)
    for g, to, since, limit in zip(*(part.tolist() for part in vars(ramps).values()), strict=True):
        if upper[g, to] - lower[g, since] > limit + 1e-9:
            slack, multiplier = limit - output(g, to) + output(g, since), b.multiplier.add()
            b.rows.add(slack >= 0)
            complementary(slack, limit - lower[g, to] + upper[g, since], multiplier, most[g])
            pull[g, to] += multiplier
            pull[g, since] -= multiplier
    for g, t in free:
        at_lower, at_upper, width = b.multiplier.add(), b.multiplier.add(), upper[g, t] - lower[g, t]
        b.rows.add(slope[g] - b.price[t] + pull[g, t] + at_upper - at_lower == 0)
        is_low = complementary(b.output[g, t] - lower[g, t], width, at_lower, most[g])
        is_high = complementary(upper[g, t] - b.output[g, t], width, at_upper, most[g])
        b.rows.add(is_low + is_high <= 1)

    misses = []
    for t in hours:
        b.rows.add(sum(output(g, t) for g in range(len(bids))) + b.shortage[t] - b.surplus[t] == demand[t])
        for missed, below_penalty in ((b.shortage[t], penalty - b.price[t]), (b.surplus[t], penalty + b.price[t])):
            misses.append(complementary(below_penalty, 2 * penalty, missed, missed.ub))
    b.excused = pyo.Var(within=pyo.Binary)
    b.rows.add(sum(b.shortage[t] + b.surplus[t] for t in hours) >= margin * b.excused)
    b.rows.add(sum(misses) >= b.excused)
    running = sum(bids[g] * output(g, t) for t in hours for g in range(len(bids)))
    b.cost = pyo.Expression(expr=running + sum(bids.max() * b.shortage[t] - bids.min() * b.surplus[t] for t in hours))
