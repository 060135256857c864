"""A rival's cost over hours that ramps join, with demand as a variable.

Each function gives a Pyomo block `cost`, which cannot exceed the rival's least running cost, and `excused`, which can
be 1 only if the rival misses the demand by the margin. That is the projection of Yue, Gao, Zeng and You (2019): a rival
has a say only over the demands that it can meet.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cflib.case import Floats
from cflib.uc.dispatch import DispatchProblem
from cflib.uc.pieces import Pieces


def add_pieces(b: Any, pieces: Pieces, demand: list[Any], margin: float, money: float) -> None:
    """The cost is that of a chosen piece; the master gains by choosing the largest, which is the true one."""
    ends = np.array([*(each.bounds for each in demand), (1, 1)])

    def largest(rows: Floats) -> Floats:
        return (rows[..., None] * ends).max(axis=-1).sum(axis=-1)

    def value(row: Floats) -> Any:
        return sum(slope * each for slope, each in zip(row.tolist(), [*demand, 1], strict=True))

    facets, costs = pieces.facets[largest(pieces.facets) >= margin], pieces.costs / money
    b.passed, b.chosen = pyo.Var(range(len(facets)), within=pyo.Binary), pyo.Var(range(len(costs)), within=pyo.Binary)
    b.scaled_cost, b.rows = pyo.Var(bounds=(None, largest(costs).max())), pyo.ConstraintList()
    b.rows.add(sum(b.chosen.values()) == 1)
    for row in costs:
        b.rows.add(b.scaled_cost <= value(row) + sum(gap * b.chosen[k] for k, gap in enumerate(largest(costs - row))))
    for facet, passed in zip(facets, b.passed.values(), strict=True):
        b.rows.add(value(facet) >= margin - (margin + largest(-facet)) * (1 - passed))
    b.cost, b.excused = pyo.Expression(expr=money * b.scaled_cost), pyo.Expression(expr=sum(b.passed.values()))


def add_optimality_conditions(b: Any, problem: DispatchProblem, demand: list[Any], margin: float, stiff: float) -> None:
    """The KKT conditions of the dispatch, with shortage and surplus allowed at a penalty of `stiff` times the usual.

    The penalty bounds every multiplier, so no big-M is guessed. If it is too low, the rival is excused too often, which
    weakens the cut and leaves it valid.
    """
    bids, lower, upper, hours = problem.bids, problem.lower, problem.upper, range(len(demand))
    penalty = stiff * (len(hours) + 1)
    free = [(g, t) for g, t in np.argwhere(problem.free).tolist()]
    b.output = pyo.Var(free, bounds=lambda _, g, t: (lower[g, t], upper[g, t]))
    b.shortage = pyo.Var(hours, bounds=lambda _, t: (0, max(demand[t].ub - lower[:, t].sum(), 0)))
    b.surplus = pyo.Var(hours, bounds=lambda _, t: (0, max(upper[:, t].sum() - demand[t].lb, 0)))
    b.price = pyo.Var(hours, bounds=(-penalty, penalty))
    b.multiplier, b.binds = pyo.VarList(within=pyo.NonNegativeReals), pyo.VarList(within=pyo.Binary)
    b.rows = pyo.ConstraintList()
    output = [[b.output[g, t] if problem.free[g, t] else float(lower[g, t]) for t in hours] for g in range(len(bids))]
    _add_stationarity(b, problem, output, penalty)

    misses = []
    for t in hours:
        b.rows.add(sum(unit[t] for unit in output) + b.shortage[t] - b.surplus[t] == demand[t])
        for missed, below_penalty in ((b.shortage[t], penalty - b.price[t]), (b.surplus[t], penalty + b.price[t])):
            misses.append(_complementary(b, below_penalty, 2 * penalty, missed, missed.ub))
    b.excused = pyo.Var(within=pyo.Binary)
    b.rows.add(sum(b.shortage[t] + b.surplus[t] for t in hours) >= margin * b.excused)
    b.rows.add(sum(misses) >= b.excused)
    running = sum(bid * sum(unit) for bid, unit in zip(bids.tolist(), output, strict=True))
    b.cost = pyo.Expression(expr=running + sum(bids.max() * b.shortage[t] - bids.min() * b.surplus[t] for t in hours))


def _add_stationarity(b: Any, problem: DispatchProblem, output: list[list[Any]], penalty: float) -> None:
    bids, lower, upper, ramps = problem.bids, problem.lower, problem.upper, problem.ramps
    # Moving every bid by the same amount changes no dispatch, and scaling them keeps the multipliers near 1.
    slope = (bids - (bids.max() + bids.min()) / 2) / (np.ptp(bids) or 1.0)
    # At a vertex of the dual, a unit's multipliers are sums of (bid - price) over a run of hours that ramps link.
    most = (penalty + 0.5) * np.where(np.isin(np.arange(len(bids)), ramps.unit), lower.shape[1], 1)
    pull: dict[tuple[int, int], Any] = defaultdict(float)
    for g, to, since, limit, _ in zip(*(part.tolist() for part in vars(ramps).values()), strict=True):
        slack, multiplier = limit - output[g][to] + output[g][since], b.multiplier.add()
        b.rows.add(slack >= 0)
        _complementary(b, slack, limit - lower[g, to] + upper[g, since], multiplier, most[g])
        pull[g, to] += multiplier
        pull[g, since] -= multiplier
    for g, t in b.output:
        at_lower, at_upper, width = b.multiplier.add(), b.multiplier.add(), upper[g, t] - lower[g, t]
        b.rows.add(slope[g] - b.price[t] + pull[g, t] + at_upper - at_lower == 0)
        is_low = _complementary(b, output[g][t] - lower[g, t], width, at_lower, most[g])
        is_high = _complementary(b, upper[g, t] - output[g][t], width, at_upper, most[g])
        b.rows.add(is_low + is_high <= 1)


def _complementary(b: Any, slack: Any, most_slack: float, multiplier: Any, most_multiplier: float) -> Any:
    binds = b.binds.add()
    b.rows.add(slack <= most_slack * (1 - binds))
    b.rows.add(multiplier <= most_multiplier * binds)
    return binds
