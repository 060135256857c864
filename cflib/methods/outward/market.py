"""The market as the outward search solves it: again and again, each time from the last basis."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import SolverFailed, Unbounded
from cflib.memo import Memo
from cflib.program.linear import Basis, LinearProgram
from cflib.program.parametric import Columns, Labels, ParametricProgram, Rows
from cflib.program.quadratic import QuadraticProgram
from cflib.types import Floats

_SHORTFALL_PRICE = 100  # times the largest cost
_TRIFLE = 1e-4


class Optimum(NamedTuple):
    """By limit; or the rates at which those move. A row's value includes what the change adds to it."""

    values: Floats
    duals: Floats


class WarmMarket:
    """`start` is a basis of a program whose columns and rows come first in this one."""

    def __init__(self, lp: ParametricProgram, start: Basis | None = None) -> None:
        self.lp = lp
        self.solver = LinearProgram(lp, start=start) if lp.hessian is None else QuadraticProgram(lp)
        self._moving_rows = np.flatnonzero(np.diff(lp.shift.indptr))
        self._moving_costs = np.flatnonzero(np.diff(lp.cost_shift.indptr))

    def start_from(self, basis: Basis | None) -> None:
        if basis is not None and isinstance(self.solver, LinearProgram):
            self.solver.start_from(basis)

    def solve(self, change: Floats) -> Optimum | None:
        """None if the market is infeasible or unbounded."""
        lp, rows, columns = self.lp, self._moving_rows, self._moving_costs
        moved = lp.shift @ change
        self.solver.set_limits(lp.columns + rows, (lp.row_lower - moved)[rows], (lp.row_upper - moved)[rows])
        self.solver.set_costs(columns, (lp.cost + lp.cost_shift @ change)[columns])
        try:
            if not self.solver.solve():
                return None
        except Unbounded:
            lp.require_all_rows()
            return None
        values, duals = self.solver.solution()
        values[lp.columns :] += moved
        return Optimum(values, duals)

    def rates(self, cost: Floats, shift: Floats) -> Optimum | None:
        """Of the last optimum, as the costs and the rows' values gain these. None if they cannot be found."""
        rates = self.solver.rates(cost, shift)
        return None if rates is None else Optimum(*rates)

    def cost(self, optimum: Optimum, change: Floats) -> float:
        x = optimum.values[: self.lp.columns]
        return self.lp.objective(x) + float(x @ (self.lp.cost_shift @ change))

    def gradient(self, optimum: Optimum) -> Floats:
        """Of the optimal cost, by input."""
        split = self.lp.columns
        return optimum.values[:split] @ self.lp.cost_shift - optimum.duals[split:] @ self.lp.shift


class Start(NamedTuple):
    """The market with no change, free and with the question enforced: the solvers, their optima, and the free basis."""

    free: WarmMarket
    enforced: WarmMarket
    optimum: Optimum
    granted: Optimum
    basis: Basis | None

    @classmethod
    def of(cls, lp: ParametricProgram) -> Start:
        no_change = np.zeros(len(lp.keys))
        free = WarmMarket(lp)
        optimum = free.solve(no_change)
        if optimum is not None:
            lp.require_rows(optimum.values)
            enforced = WarmMarket(_enforced(lp), free.solver.basis)
            if (granted := enforced.solve(no_change)) is not None:
                return cls(free, enforced, optimum, granted, free.solver.basis)
        raise SolverFailed("The market could not be solved a second time. Look for numbers of extreme sizes.")

    @property
    def regret(self) -> float:
        """What enforcing the question costs. A tie counts as a trifle."""
        no_change = np.zeros(len(self.free.lp.keys))
        return max(self.enforced.cost(self.granted, no_change) - self.free.cost(self.optimum, no_change), _TRIFLE)

    @property
    def regret_slopes(self) -> Floats:
        return self.enforced.gradient(self.granted) - self.free.gradient(self.optimum)

    @property
    def can_be_granted(self) -> bool:
        """Whether the enforced optimum buys no shortfall."""
        return not self.granted.values[self.free.lp.columns : self.enforced.lp.columns].any()


def _enforced(lp: ParametricProgram) -> ParametricProgram:
    """With the question as further rows, and further columns that buy a shortfall in each at a high price.

    So it has an optimum wherever the market has one, and that costs the same exactly where the question can hold.
    """
    count, height = len(lp.asked.floor), lp.matrix.shape[0]
    labels, none = Labels.of("asked", [""] * count), np.zeros(count)
    price = _SHORTFALL_PRICE * lp.largest_cost
    wider = with_columns(lp, Columns(labels, none, none + np.inf, none + price), sp.csr_array((height, count)))
    rows = sp.hstack([sp.csr_array(lp.asked.rows), sp.eye_array(count)])
    return wider.constrained(Rows(labels, rows, lp.asked.floor, none + np.inf, sp.csr_array((count, len(lp.keys)))))


def with_columns(lp: ParametricProgram, columns: Columns, entries: sp.csr_array) -> ParametricProgram:
    """`entries` has their coefficients in the rows. No input moves their costs, and no question asks about them."""
    wider = lp.with_columns(entries, columns.cost, columns.lower, columns.upper)
    count, split = len(columns.cost), lp.columns
    return replace(
        lp,
        cost=wider.cost,
        matrix=wider.matrix,
        lower=wider.lower,
        upper=wider.upper,
        hessian=None if lp.hessian is None else np.pad(lp.hessian, (0, count)),
        cost_shift=sp.vstack([lp.cost_shift, sp.csr_array((count, len(lp.keys)))], format="csr"),
        labels=Labels.joined(lp.labels.take(slice(split)), columns.labels, lp.labels.take(slice(split, None))),
        asked=lp.asked._replace(rows=np.pad(lp.asked.rows, ((0, 0), (0, count)))),
        memo=Memo(),
    )
