"""Working units for a model whose numbers may have any size. The methods' tolerances suit those of MW and $/MWh.

Every factor is a power of two, so converting is exact. Sizes are handled as their logarithms to base 2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from cflib.markets.model.formulation import Effects, Formulation
from cflib.types import Floats

_ORDINARY_SIZES = 5, 12  # a typical side or bound from 32 to 4,096 is left as it is
_SIZE_IF_SMALL, _SIZE_IF_LARGE = 7, 10
_ORDINARY_COSTS = 2, 12
_COST_IF_SMALL, _COST_IF_LARGE = 5, 9
_LARGEST_COST = 30
_IN_LINE = 5  # a row or a column within a factor of 32 of the others is not scaled against them
_PULL_OF_SIZES = 0.05  # against 1 for a coefficient. Without it, a store's losses would compound from period to period
_FIXED_COST_STEP = 16  # an integer's cost is that of many MW. In steps of 1 it would reach a search's cap on a change
_ALIKE = 3  # inputs within a factor of 8 of the typical one share its unit


class Units(NamedTuple):
    """Working units per unit of the model. An integer variable keeps its own."""

    columns: Floats
    rows: Floats
    money: float

    @property
    def limits(self) -> Floats:
        return np.r_[self.columns, self.rows]


def working_units(formulation: Formulation) -> Units:
    """Coefficients come near 1, a typical side or bound near 100, and a typical cost near 30."""
    exponents = _exponents(formulation)
    columns, rows = np.split(np.exp2(exponents), [formulation.columns])
    return Units(columns, rows, _money(formulation, columns))


def _exponents(formulation: Formulation) -> Floats:
    """For each limit. Parts of the model that share no continuous variable are scaled each on its own."""
    entries, count = formulation.matrix.tocoo(), len(formulation.lower)
    continuous = ~formulation.is_integer[entries.col]
    rows, columns = formulation.columns + entries.row[continuous], entries.col[continuous]
    links = sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))
    parts, part = connected_components(links, directed=False)
    sized, sizes = _sizes(formulation)

    balanced = _balanced(links, rows, columns, np.log2(np.abs(entries.data[continuous])), sized, sizes)
    centre = _quantiles(part, balanced, parts)
    centre[part[columns]] = _quantiles(part[: formulation.columns], balanced[: formulation.columns], parts)[
        part[columns]
    ]
    relative = np.round(balanced - centre[part])
    relative[np.abs(relative) <= _IN_LINE] = 0.0

    # A big-M, or a stand-in for infinity, is the same number many times, so each size counts once.
    distinct = np.unique(part[sized] + 1j * (sizes + relative[sized]).round(2))
    groups, sizes = distinct.real.astype(int), distinct.imag
    typical = np.minimum(_quantiles(groups, sizes, parts, 0.75), _quantiles(groups, sizes, parts) + _IN_LINE)
    target = np.select([typical < _ORDINARY_SIZES[0], typical > _ORDINARY_SIZES[1]], [_SIZE_IF_SMALL, _SIZE_IF_LARGE])
    exponents = relative + np.where(target, np.round(target - typical), 0.0)[part]
    exponents[formulation.integer] = 0.0
    return exponents


def _sizes(formulation: Formulation) -> tuple[np.ndarray, Floats]:
    """Limits, and numbers in their units: bounds, sides, and the coefficients of integer variables."""
    entries, each = formulation.matrix.tocoo(), np.arange(len(formulation.lower))
    of_integers = formulation.is_integer[entries.col]
    limits = np.r_[each, each, formulation.columns + entries.row[of_integers]]
    lower, upper = formulation.bounds
    sides = formulation.lower[formulation.columns :], formulation.upper[formulation.columns :]
    numbers = np.abs(np.r_[lower, sides[0], upper, sides[1], entries.data[of_integers]])
    telling = (numbers > 0) & (numbers < np.inf)
    return limits[telling], np.log2(numbers[telling])


def _balanced(
    links: sp.csr_array, rows: np.ndarray, columns: np.ndarray, entries: Floats, sized: np.ndarray, sizes: Floats
) -> Floats:
    """The exponents that bring the coefficients nearest to 1 by least squares, as in Curtis and Reid's scaling."""
    count = links.shape[0]
    counts = np.bincount(sized, minlength=count)
    pull = _PULL_OF_SIZES * (counts > 0)
    mean_size = np.bincount(sized, sizes, count) / np.maximum(counts, 1)
    diagonal = np.bincount(np.r_[rows, columns], minlength=count) + pull
    diagonal[diagonal == 0] = 1.0
    normal = sp.csr_array(sp.diags_array(diagonal) - links - links.T)
    wanted = np.bincount(columns, entries, count) - np.bincount(rows, entries, count) - pull * mean_size
    return cg(normal, wanted, rtol=1e-7, maxiter=300, M=sp.diags_array(1 / diagonal))[0]


def _quantiles(groups: np.ndarray, values: Floats, count: int, share: float = 0.5) -> Floats:
    """Of each group, and the lower of two values. An empty group gets an ordinary size."""
    members = np.bincount(groups, minlength=count)
    places = np.cumsum(members) - members + ((members - 1) * share).astype(int)
    found = np.full(count, _SIZE_IF_SMALL, float)
    found[members > 0] = values[np.lexsort((values, groups))][places[members > 0]]
    return found


def _money(formulation: Formulation, columns: Floats) -> float:
    typical_size = 2.0**_SIZE_IF_SMALL
    linear = formulation.cost / np.where(formulation.is_integer, typical_size, columns)
    costs = np.abs(np.r_[linear, formulation.curvature * typical_size / columns**2])
    distinct = np.unique(np.log2(costs[costs > 0]).round(2))
    if not len(distinct):
        return 1.0
    typical = distinct[(len(distinct) - 1) // 2]
    exponent = 0.0
    if not _ORDINARY_COSTS[0] <= typical <= _ORDINARY_COSTS[1]:
        exponent = (_COST_IF_SMALL if typical < _ORDINARY_COSTS[0] else _COST_IF_LARGE) - typical
    return 2.0 ** round(min(exponent, _LARGEST_COST - distinct[-1]))


def input_units(effects: Effects, units: Units, is_integer: np.ndarray, alike: np.ndarray | None = None) -> Floats:
    """Working units per unit of each input, such that a step of 1 moves a limit or a cost by about 1.

    The inputs that are `alike` get one unit, whatever their effects.
    """
    limits = units.limits[:, None]
    costs = units.money / np.where(is_integer, _FIXED_COST_STEP, units.columns)[:, None]
    scaled = sp.vstack([effects.lower * limits, effects.upper * limits, effects.cost * costs], format="csc")
    largest = abs(scaled).max(axis=0).toarray().ravel() if scaled.shape[1] else np.zeros(0)
    exponents = np.round(np.log2(np.where(effects.idle, 1.0, largest)))
    for group in (effects.only_costs, effects.in_limits):
        if group.any():
            typical = np.sort(exponents[group])[group.sum() // 2]
            exponents[group & (np.abs(exponents - typical) <= _ALIKE)] = typical
    if alike is not None and alike.any():
        exponents[alike] = exponents[alike].max()
    return np.exp2(exponents)
