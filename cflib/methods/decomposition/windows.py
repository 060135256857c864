"""A rival's cost over a window, with the inputs as variables.

Each function gives a Pyomo block `cost`, which cannot exceed the rival's least cost where the rival is feasible, and
`excused`, which can be 1 only if the rival misses the inputs by the margin. That is the projection of Yue, Gao, Zeng
and You (2019): a rival has a say only over the inputs that it can meet.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cflib.methods.decomposition.pieces import Pieces
from cflib.methods.decomposition.schedule import DispatchProblem
from cflib.program.optimality import add_big_m, add_optimality_conditions
from cflib.program.program import selection
from cflib.types import Floats


def add_pieces(b: Any, pieces: Pieces, inputs: list[Any], margin: float, money: float) -> float:
    """The cost is that of a chosen piece: the master gains by choosing the largest, which is true. Returns its most."""
    ends = np.array([*(each.bounds for each in inputs), (1, 1)])

    def largest(rows: Floats) -> Floats:
        return (rows[..., None] * ends).max(axis=-1).sum(axis=-1)

    def value(row: Floats) -> Any:
        return sum(slope * each for slope, each in zip(row.tolist(), [*inputs, 1], strict=True))

    facets, costs = pieces.facets[largest(pieces.facets) >= margin], pieces.costs / money
    b.passed, b.chosen = pyo.Var(range(len(facets)), within=pyo.Binary), pyo.Var(range(len(costs)), within=pyo.Binary)
    b.scaled_cost, b.rows = pyo.Var(bounds=(None, largest(costs).max())), pyo.ConstraintList()
    b.rows.add(sum(b.chosen.values()) == 1)
    for row in costs:
        b.rows.add(b.scaled_cost <= value(row) + sum(gap * b.chosen[k] for k, gap in enumerate(largest(costs - row))))
    for facet, passed in zip(facets, b.passed.values(), strict=True):
        b.rows.add(value(facet) >= margin - (margin + largest(-facet)) * (1 - passed))
    b.cost, b.excused = pyo.Expression(expr=money * b.scaled_cost), pyo.Expression(expr=sum(b.passed.values()))
    return float(largest(pieces.costs).max())


def add_projection(
    b: Any, problem: DispatchProblem, anchor: Floats, inputs: list[Any], margin: float, money: float, stiffness: float
) -> tuple[float, float]:
    """The KKT conditions of the dispatch, with every row allowed to be broken at a penalty. Returns the cost's range.

    The penalty bounds every multiplier, so no big-M is guessed. If it is too low, the rival is excused too often, which
    weakens the cut and leaves it valid.
    """
    whole, split = problem.program, problem.program.columns - problem.inputs
    low, high = np.array([each.bounds for each in inputs]).T
    reach = float((high - low).sum()) + 1  # a column without limits is held near the anchor, which only restricts
    whole = whole.bounded(problem.input_columns, low, high)
    endless = np.flatnonzero(np.isinf(whole.upper - whole.lower)[:split])
    whole = whole.bounded(endless, anchor[endless] - reach, anchor[endless] + reach)
    rows, (least, most) = whole.restrictive_rows(), whole.row_ranges()
    lp, shift = whole.part(np.arange(split), rows, 0 * anchor), whole.matrix[rows][:, split:]
    least, most, costs = (
        least[rows],
        most[rows],
        np.sort([lp.cost * lp.lower[:split], lp.cost * lp.upper[:split]], axis=0),
    )

    # Breaking a row between periods can spare an imbalance in each of them, so it counts that many times.
    counts = np.where(np.diff(shift.indptr) > 0, 1.0, len(inputs))
    penalties = stiffness * (len(inputs) + 1) * counts * max(np.abs(lp.cost).max(initial=0) / money, 1)
    short, over = np.flatnonzero(least < lp.row_lower), np.flatnonzero(most > lp.row_upper)
    broken, sizes = np.r_[short, over], np.r_[(lp.row_lower - least)[short], (most - lp.row_upper)[over]]
    ways = np.repeat([1.0, -1.0], [len(short), len(over)])
    elastic = replace(lp, cost=lp.cost / money).with_columns(
        selection(broken, len(rows), ways).T, penalties[broken], 0, np.inf
    )
    add_optimality_conditions(b, elastic, inputs, sp.csr_array(shift))
    for limit in b.equalities:
        if limit >= elastic.columns:
            b.price[limit].bounds = -penalties[limit - elastic.columns], penalties[limit - elastic.columns]
    most_slack = np.r_[(lp.upper - lp.lower)[:split], sizes, most - least + np.bincount(broken, sizes, len(rows))]
    add_big_m(b, most_slack, np.r_[np.abs(elastic.cost) + abs(elastic.matrix).T @ penalties, penalties])

    misses = [b.x[split + at] for at in range(len(broken))]
    b.excused, b.rows = pyo.Var(within=pyo.Binary), pyo.ConstraintList()
    b.rows.add(sum(count * miss for count, miss in zip(counts[broken], misses, strict=True)) >= margin * b.excused)
    b.rows.add(sum(1 - b.binds[split + at, -1] for at in range(len(broken))) >= b.excused)
    for at in np.flatnonzero(lp.lower[:split] < lp.upper[:split]).tolist():
        b.rows.add(b.binds[at, -1] + b.binds[at, 1] <= 1)
    b.cost = pyo.Expression(expr=sum(cost * b.x[at] for at, cost in enumerate(lp.cost.tolist())) + money * sum(misses))
    return float(costs[0].sum()), float(costs[1].sum())
