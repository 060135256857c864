"""The DC market as one parametric linear program. The checker and every method derive from this description."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from cflib.case import Floats, Key
from cflib.dc.case import Grid, Unit
from cflib.dc.highs import LinearProgram, basis_with
from cflib.dc.memo import Memo
from cflib.question import Flow, Output, Price, Question, sign

_ANGLE_SCALE = 100.0  # angles are in hundredths of a radian, which puts the coefficients near 1


@dataclass(frozen=True, eq=False)
class MarketLP:
    """For a change of the mutable inputs, the market chooses x to

        minimise (cost + cost_shift @ change) @ x   such that   lower <= [x, matrix @ x + shift @ change] <= upper.

    Entries of `lower` and `upper` are called limits: one per column, then one per row. The question holds if
    `asked @ x >= asked_floor`, and `asked_prices @ (duals of the rows) >= price_floor`.
    """

    cost: Floats
    matrix: sp.csr_array
    lower: Floats
    upper: Floats
    shift: sp.csr_array
    cost_shift: sp.csr_array
    asked: Floats
    asked_floor: Floats
    asked_prices: Floats
    price_floor: Floats
    angles: np.ndarray  # the free columns
    angle_rows: np.ndarray  # as many balance rows, which determine them
    memo: Memo  # for what depends on the matrices alone

    @property
    def columns(self) -> int:
        return len(self.cost)

    def program(self) -> LinearProgram:
        """The market with no change. The angles start in the basis, which saves a pivot for each."""
        start = self.memo.get("start", lambda: basis_with(self.angles, self.angle_rows, *self.matrix.shape))
        return LinearProgram(self.cost, self.matrix, self.lower, self.upper, start=start)


class MarketModel:
    """Builds the linear program of a grid, and reads its solutions in the grid's terms.

    Columns: cost pieces of units, DC links, angles. Rows: a balance per bus, ratings, mutable capacities.
    """

    def __init__(self, grid: Grid, mutable: tuple[Key, ...]) -> None:
        self.grid = grid
        self._mutable = {key: at for at, key in enumerate(mutable)}
        self._entries: list[tuple[Any, Any, Any]] = []
        self._shifts: list[tuple[int, int, float]] = []
        self._add_columns()
        self._add_balances()
        self._add_ratings()
        self._add_capacities()
        self.lp = self._assemble()

    def under(self, grid: Grid, question: Question) -> MarketModel:
        """The model of the same grid under another demand, with a question."""
        model, lower, upper = copy.copy(self), self.lp.lower.copy(), self.lp.upper.copy()
        balances = self.balance_limits()
        lower[balances] = upper[balances] = self.withdrawals(np.array([load.mw for load in grid.loads]))
        asked: dict[str, Any] = self._asked(question)
        model.grid, model.lp = grid, replace(self.lp, lower=lower, upper=upper, **asked)
        return model

    def unit_columns(self, unit: int) -> np.ndarray:
        return np.flatnonzero(self._owners == unit)

    def generation(self, values: Floats) -> Floats:
        return np.bincount(self._owners, values[: len(self._owners)], len(self.grid.units)).astype(float)

    def flows(self, values: Floats) -> Floats:
        """MW on the branches, then on the links."""
        angles = np.where(self._angle_of >= 0, values[self._angle_of], 0.0)
        on_branches = self._susceptance * (angles[self._from] - angles[self._to]) + self._shift_mw
        return np.concatenate([on_branches, values[self._link_columns]])

    def prices(self, duals: Floats) -> Floats:
        """$/MWh by bus; not a number where nothing can supply the bus."""
        return np.where(self.supplied, duals[self.lp.columns :][: len(self.grid.buses)], np.nan)

    def congestion_prices(self, duals: Floats) -> Floats:
        """The dual of each branch's rating: negative if it binds from the first bus to the second."""
        first = self.lp.columns + len(self.grid.buses)
        return np.bincount(self._rated, duals[first : first + len(self._rated)], len(self._from)).astype(float)

    def recorded(self, outcomes: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The values and duals of the inequality limits in the scenarios of a history, a row each."""
        lp, pieces = self.lp, len(self._owners)
        row_duals = np.hstack([np.nan_to_num(outcomes["prices"]), outcomes["congestion_prices"][:, self._rated]])
        duals = np.hstack([lp.cost - row_duals @ lp.matrix, row_duals])
        values = np.zeros_like(duals)
        tops = lp.upper[:pieces]
        starts = np.array([tops[:at][self._owners[:at] == owner].sum() for at, owner in enumerate(self._owners)])
        values[:, :pieces] = np.clip(outcomes["generation"][:, self._owners] - starts, lp.lower[:pieces], tops)
        values[:, self._link_columns] = outcomes["flows"][:, len(self._from) :]
        values[:, lp.columns + len(self.grid.buses) :] = (
            (outcomes["flows"][:, self._rated]) - self._shift_mw[self._rated]
        )
        return values, duals

    def balance_limits(self) -> np.ndarray:
        return self.lp.columns + np.arange(len(self.grid.buses))

    def withdrawals(self, demand: Floats) -> Floats:
        """The value of each balance limit under a demand."""
        return self._fixed_mw + np.bincount(self._load_buses, demand, len(self.grid.buses))

    def limit_names(self) -> list[str]:
        """What each limit is, in words; empty for those that are physics."""
        grid = self.grid
        names = [f"the output limits of {grid.units[owner].name}" for owner in self._owners]
        names += [f"the limits of DC line {link.name}" for link in grid.links]
        names += [""] * (self._width - len(names) + len(grid.buses))
        names += [f"the rating of line {grid.branches[at].name}" for at in self._rated]
        return names + [f"the capacity of {grid.units[at].name}" for at in self._capped]

    def _add_columns(self) -> None:
        grid = self.grid
        self._capped = [at for at, unit in enumerate(grid.units) if ("capacity", unit.name) in self._mutable]
        pieces = [_pieces(unit, ("capacity", unit.name) in self._mutable) for unit in grid.units]
        self._owners = np.repeat(np.arange(len(pieces)), [len(each) for each in pieces])
        self._link_columns = len(self._owners) + np.arange(len(grid.links))
        columns = [piece for each in pieces for piece in each] + [(k.bid, k.min_mw, k.max_mw) for k in grid.links]

        self._from = np.array([branch.from_bus for branch in grid.branches], int)
        self._to = np.array([branch.to_bus for branch in grid.branches], int)
        buses = len(grid.buses)
        graph = sp.csr_array((np.ones(len(self._from)), (self._from, self._to)), shape=(buses, buses))
        self.islands = connected_components(graph, directed=False)[1]
        sources = [unit.bus for unit in grid.units] + [bus for k in grid.links for bus in (k.from_bus, k.to_bus)]
        self.supplied = np.isin(self.islands, self.islands[sources])
        free = np.ones(buses, bool)
        free[np.unique(self.islands, return_index=True)[1]] = False  # each island has its own reference angle
        self._angle_of = np.where(free, len(columns) + np.cumsum(free) - 1, -1)

        self._cost, lower, upper = np.array(columns + [(0.0, -np.inf, np.inf)] * free.sum(), float).reshape(-1, 3).T
        self._width, self._height = len(self._cost), 0
        self._limits = [(lower, upper)]

    def _add_balances(self) -> None:
        grid, buses = self.grid, len(self.grid.buses)
        unit_buses = np.array([unit.bus for unit in grid.units], int)
        self._entries.append((unit_buses[self._owners], np.arange(len(self._owners)), np.ones(len(self._owners))))
        for column, link in zip(self._link_columns, grid.links, strict=True):
            self._entries.append(([link.from_bus, link.to_bus], [column, column], [-1.0, 1.0 - link.loss_fraction]))

        self._susceptance = np.array([branch.mw_per_radian for branch in grid.branches]) / _ANGLE_SCALE
        self._shift_mw = np.array([-branch.mw_per_radian * branch.shift_radians for branch in grid.branches])
        every = np.arange(len(grid.branches))
        self._entries += self._flow_entries(self._from, every, -1.0) + self._flow_entries(self._to, every, 1.0)

        shifted = np.bincount(self._from, self._shift_mw, buses) - np.bincount(self._to, self._shift_mw, buses)
        self._fixed_mw = np.array(grid.fixed_mw) + shifted
        self._load_buses = np.array([load.bus for load in grid.loads], int)
        withdrawn = self.withdrawals(np.array([load.mw for load in grid.loads]))
        for load in grid.loads:
            self._shift_row(load.bus, ("demand", load.name), -1.0)
        self._close_rows(withdrawn, withdrawn)

    def _add_ratings(self) -> None:
        """A fixed rating is one row. A mutable one is two, because its two sides move apart."""
        rows: list[tuple[int, float, float]] = []
        for at, branch in enumerate(self.grid.branches):
            key, rating = ("ratings", branch.name), branch.rating_mw
            if key in self._mutable:
                self._shift_row(self._height + len(rows), key, 1.0)
                self._shift_row(self._height + len(rows) + 1, key, -1.0)
                rows += [(at, -rating, np.inf), (at, -np.inf, rating)]
            elif rating < np.inf:
                rows.append((at, -rating, rating))
        rated, lower, upper = np.array(rows).reshape(-1, 3).T
        self._rated = rated.astype(int)
        self._entries += self._flow_entries(self._height + np.arange(len(rows)), self._rated, 1.0)
        self._close_rows(lower - self._shift_mw[self._rated], upper - self._shift_mw[self._rated])

    def _add_capacities(self) -> None:
        units = self.grid.units
        for row, at in enumerate(self._capped, self._height):
            columns = self.unit_columns(at)
            self._entries.append((np.full(len(columns), row), columns, np.ones(len(columns))))
            self._shift_row(row, ("capacity", units[at].name), -1.0)
        self._close_rows(np.full(len(self._capped), -np.inf), np.array([units[at].max_mw for at in self._capped]))

    def _flow_entries(self, rows: np.ndarray, branches: np.ndarray, factor: float) -> list[tuple[Any, Any, Any]]:
        """Add `factor` times the flow on each branch, without its phase shift, to a row each."""
        entries = []
        for ends, direction in ((self._from, factor), (self._to, -factor)):
            columns = self._angle_of[ends[branches]]
            free = columns >= 0
            entries.append((rows[free], columns[free], direction * self._susceptance[branches][free]))
        return entries

    def _shift_row(self, row: int, key: Key, coefficient: float) -> None:
        if key in self._mutable:
            self._shifts.append((row, self._mutable[key], coefficient))

    def _close_rows(self, lower: Floats, upper: Floats) -> None:
        self._limits.append((lower, upper))
        self._height += len(lower)

    def _quantity(self, condition: Output | Flow) -> tuple[Floats, float]:
        """The quantity that a condition is about, as coefficients and a constant."""
        row = np.zeros(self._width)
        if isinstance(condition, Output):
            unit = [unit.name for unit in self.grid.units].index(condition.unit)
            row[self.unit_columns(unit)] = 1.0
            return row, 0.0
        directions = np.array(self.grid.directions(condition.from_bus, condition.to_bus))
        row[self._link_columns], directions = directions[len(self._from) :], directions[: len(self._from)]
        joined = np.flatnonzero(directions)
        for branches, columns, coefficients in self._flow_entries(joined, joined, 1.0):
            np.add.at(row, columns, directions[branches] * coefficients)
        return row, float(directions @ self._shift_mw)

    def _assemble(self) -> MarketLP:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        lower, upper = (np.concatenate(side) for side in zip(*self._limits, strict=True))
        bids = [("bids", self.grid.units[owner].name) for owner in self._owners]
        rebids = [(column, self._mutable[key], 1.0) for column, key in enumerate(bids) if key in self._mutable]

        return MarketLP(
            cost=np.ascontiguousarray(self._cost),
            matrix=sp.csr_array((values, (rows, columns)), shape=(self._height, self._width)),
            lower=lower,
            upper=upper,
            shift=_sparse(self._shifts, (self._height, len(self._mutable))),
            cost_shift=_sparse(rebids, (self._width, len(self._mutable))),
            angles=self._angle_of[self._angle_of >= 0],
            angle_rows=np.flatnonzero(self._angle_of >= 0),
            memo=Memo(),
            **self._asked(()),
        )

    def _asked(self, question: Question) -> dict[str, Floats]:
        primal = [(c, *self._quantity(c)) for c in question if isinstance(c, Output | Flow)]
        priced = [condition for condition in question if isinstance(condition, Price)]
        asked_prices = np.zeros((len(priced), self._height))
        for at, condition in enumerate(priced):
            asked_prices[at, self.grid.bus_position(condition.bus)] = sign(condition)
        return {
            "asked": np.array([sign(c) * row for c, row, _ in primal]).reshape(len(primal), self._width),
            "asked_floor": np.array([sign(c) * (c.mw - constant) for c, _, constant in primal]),
            "asked_prices": asked_prices,
            "price_floor": np.array([sign(condition) * condition.price for condition in priced]),
        }


def market_model(grid: Grid, question: Question = (), mutable: tuple[Key, ...] = ()) -> MarketModel:
    return grid.memo.get(mutable, lambda: MarketModel(grid, mutable)).under(grid, question)


def _pieces(unit: Unit, uncapped: bool) -> list[tuple[float, float, float]]:
    """Bid, lower and upper limit of each piece. The pieces sum to the output, and the first carries the minimum."""
    top = np.inf if uncapped else unit.max_mw
    if not unit.breakpoints_mw:
        return [(unit.bids[0], unit.min_mw, top)]
    first = sum(point <= unit.min_mw for point in unit.breakpoints_mw)
    ends = [point for point in unit.breakpoints_mw[first:] if point < top] + [top]
    later = [(unit.bids[at], 0.0, end - start) for at, (start, end) in enumerate(pairwise(ends), first + 1)]
    return [(unit.bids[first], unit.min_mw, ends[0]), *later]


def _sparse(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sp.csr_array:
    rows, columns, values = np.array(entries, float).reshape(-1, 3).T
    return sp.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
