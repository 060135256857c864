"""Compiled simplex steps on the market in shift-factor form.

A basis is given by `sides`: for each limit, -1 if it binds from below, 1 from above, and 0 if it is free. As many
rows bind as columns are free. Costs are compared level by level, which leaves no ties and so no cycles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.methods.regions.compiled import NONE, ZERO, compiled, in_place, inner
from cflib.methods.regions.dense import DenseLP
from cflib.methods.regions.nearest import invert
from cflib.methods.regions.vectors import add, fill
from cflib.types import Floats

TIE = 1e-9  # reduced costs this close are equal
_PIVOT = 1e-9
_CANCELLED = 1e-4  # terms that cancel leave rounding behind, so a pivot must exceed 1e-13 of the largest
_FEASIBLE = 1e-7


class Basis(NamedTuple):
    regular: bool
    marginal: np.ndarray  # the free columns
    binding: np.ndarray  # the rows that bind
    inverse: Floats  # marginal by binding
    duals: Floats  # cost level by limit: the rise in cost per unit rise of a binding limit


@compiled
def factor(lp: DenseLP, sides: np.ndarray) -> Basis:
    columns = lp.matrix.shape[1]
    marginal, binding, size, rows = np.empty(columns, np.int64), np.empty(columns, np.int64), ZERO, ZERO
    for limit in range(len(sides)):
        if limit < columns and sides[limit] == 0:
            marginal[size], size = limit, size + 1
        elif limit >= columns and sides[limit] != 0:
            binding[rows], rows = limit - columns, rows + 1
    work, inverse, duals = np.empty((size, 2 * size)), np.empty((size, size)), np.zeros((3, len(sides)))
    for row in range(size):
        for column in range(size):
            work[row, column] = lp.matrix[binding[row], marginal[column]]
    regular = invert(work, size)
    for row in range(size):
        for column in range(size):
            inverse[row, column] = work[row, size + column]
    basis = Basis(regular, marginal[:size], binding[:size], inverse, duals)
    for level in range(3):
        express(lp, basis, lp.costs[level], duals[level])
    return basis


@in_place
def express(lp: DenseLP, basis: Basis, coefficients: Floats, rates: Floats) -> float:
    """Write into `rates` how `coefficients @ x` moves with each binding limit. Returns the size of the terms summed."""
    columns, scale = len(coefficients), 1.0
    fill(rates[:columns], 1.0, coefficients)
    for at in range(len(basis.binding)):
        row, rate = basis.binding[at], 0.0
        for other in range(len(basis.marginal)):
            term = coefficients[basis.marginal[other]] * basis.inverse[other, at]
            rate, scale = rate + term, max(scale, _CANCELLED * abs(term))
        rates[columns + row], scale = rate, max(scale, abs(rate))
        add(rates[:columns], -rate, lp.matrix[row])
    for column in basis.marginal:
        rates[column] = 0.0
    return scale


@inner
def leaving(lp: DenseLP, sides: np.ndarray, basis: Basis, limit: int, side: int) -> int:
    """The dual ratio test: the limit that lets go when this one starts to bind. -1 if none can: infeasible beyond."""
    columns = lp.matrix.shape[1]
    rates = np.empty(len(sides))
    if limit < columns:
        unit = np.zeros(columns)
        unit[limit] = 1.0
        scale = express(lp, basis, unit, rates)
    else:
        scale = express(lp, basis, lp.matrix[limit - columns], rates)
    able, count = np.empty(columns + len(basis.binding), np.int64), 0
    for at in range(len(able)):
        other = at if at < columns else columns + basis.binding[at - columns]
        if sides[other] * side * rates[other] > _PIVOT * scale and lp.lower[other] < lp.upper[other]:
            able[count], count = other, count + 1
    for level in range(3):
        least, tied = np.inf, 0
        for other in able[:count]:
            least = min(least, (TIE - sides[other] * basis.duals[level, other]) / abs(rates[other]))
        for other in able[:count]:
            if -sides[other] * basis.duals[level, other] / abs(rates[other]) <= least:
                able[tied], tied = other, tied + 1
        count = tied
    return able[0] if count else -1


@inner
def resting(lp: DenseLP, sides: np.ndarray) -> Floats:
    """The value of every limit with the binding columns at their limits, the others at zero, and no change."""
    values = lp.usual.copy()
    for column in range(lp.matrix.shape[1]):
        rest = bound(lp, column, sides[column]) if sides[column] else 0.0
        if rest != values[column]:
            move_column(lp, values, column, rest - values[column])
            values[column] = rest
    return values


@in_place
def bound(lp: DenseLP, limit: int, side: int) -> float:
    return lp.upper[limit] if side > 0 else lp.lower[limit]


@in_place
def move_column(lp: DenseLP, values: Floats, column: int, step: float) -> None:
    values[column] += step
    add(values[lp.matrix.shape[1] :], step, lp.by_column[column])


@compiled
def solution(lp: DenseLP, sides: np.ndarray) -> Floats:
    """The value of every limit under this basis, with no change."""
    values = resting(lp, sides)
    rebalance(lp, sides, factor(lp, sides), values, False)
    return values


@inner
def rebalance(lp: DenseLP, sides: np.ndarray, basis: Basis, values: Floats, rates: bool) -> None:
    """Move the marginal columns so that the binding rows are at their limits or, for rates of change, stay there."""
    columns, size = lp.matrix.shape[1], len(basis.binding)
    gaps = np.empty(size)
    for at in range(size):
        limit = columns + basis.binding[at]
        gaps[at] = (0.0 if rates else bound(lp, limit, sides[limit])) - values[limit]
    for at in range(size):
        step = 0.0
        for other in range(size):
            step += basis.inverse[at, other] * gaps[other]
        move_column(lp, values, basis.marginal[at], step)


@compiled
def optimise(lp: DenseLP, sides: np.ndarray, pivots: int) -> int:
    """Dual simplex pivots towards the basis that is optimal with no change: 1 if reached, 0 not yet, -1 on failure."""
    values = resting(lp, sides)
    for _ in range(pivots):
        basis = factor(lp, sides)
        if not basis.regular:
            return -1
        rebalance(lp, sides, basis, values, False)
        worst, limit, side = _FEASIBLE, NONE, ZERO
        for other in range(len(sides)):
            over, under = values[other] - lp.upper[other], lp.lower[other] - values[other]
            if sides[other] == 0 and max(over, under) > worst:
                worst, limit, side = max(over, under), other, (1 if over > under else -1)
        if limit < 0:
            return 1
        freed = leaving(lp, sides, basis, limit, side)
        if freed < 0:
            return -1
        sides[freed], sides[limit] = 0, side
        if limit < lp.matrix.shape[1]:
            move_column(lp, values, limit, bound(lp, limit, side) - values[limit])
    return 0


@compiled
def priced_sides(lp: DenseLP, sides: np.ndarray) -> np.ndarray:
    """`sides` without the limits that bind only to break a tie."""
    duals, priced = factor(lp, sides).duals[0], sides.copy()
    for limit in range(len(sides)):
        if abs(duals[limit]) <= TIE and lp.lower[limit] < lp.upper[limit]:
            priced[limit] = 0
    return priced


@compiled
def price_shortfall(lp: DenseLP, basis: Basis) -> float:
    """By how many $/MWh the basis's prices miss the question."""
    shortfall, columns = 0.0, lp.matrix.shape[1]
    for asked in range(len(lp.price_floor)):
        price = 0.0
        for row in basis.binding:
            price += lp.price_rows[asked, row] * basis.duals[0, columns + row]
        shortfall += max(lp.price_floor[asked] - price - _FEASIBLE, 0.0)
    return shortfall


def factual_basis(lp: DenseLP) -> np.ndarray | None:
    """Start with every column at its cheaper limit and no row binding, which is dual feasible."""
    sides = np.zeros(lp.matrix.shape[1] + len(lp.shift), np.int8)
    for costs in lp.costs[::-1]:
        decided = np.flatnonzero(np.abs(costs) > TIE)
        sides[decided] = -np.sign(costs[decided])
    for _ in range(len(sides)):  # in batches, so that Ctrl-C is heard
        if outcome := optimise(lp, sides, 100):
            return sides if outcome > 0 else None
    return None
