"""The valid prices of a cleared DC market. On a border, as when a unit is just full, a bus has a range of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cflib.markets.dc.grid import Grid
from cflib.markets.dc.network import AngleModel
from cflib.program.angles import Angles
from cflib.program.duals import OptimalDuals, Solved
from cflib.types import Floats
from cflib.wording import listing, number

_NOISE = 1e-6  # $/MWh in working units


class PriceRange(NamedTuple):
    """In $/MWh. An open end is infinite, and the ends of a unique price are equal."""

    low: float
    high: float

    @property
    def unique(self) -> bool:
        return self.low == self.high

    def words(self, digits: Callable[[float], str] = number) -> str:
        """What follows "the price is"."""
        return f"{digits(self.low)} $/MWh" if self.unique else f"not unique ({self.ends(digits)})"

    def ends(self, digits: Callable[[float], str] = number) -> str:
        if math.isinf(self.low) and math.isinf(self.high):
            return "any value, with no lower or upper end"
        if math.isinf(self.low):
            return f"at most {digits(self.high)} $/MWh, with no lower end"
        if math.isinf(self.high):
            return f"at least {digits(self.low)} $/MWh, with no upper end"
        return f"between {digits(self.low)} and {digits(self.high)} $/MWh"


class ValidPrices:
    """Each range takes two linear programs, unless the optimum is a simple vertex."""

    def __init__(self, grid: Grid, network: AngleModel, optimum: Solved) -> None:
        self._grid = grid
        self._network = network
        self._program = optimum.program
        self._row_duals = optimum.duals[optimum.program.columns :]
        self._duals = OptimalDuals(optimum)

    def at(self, bus: int) -> PriceRange:
        return self.of_sum(self._only(bus))

    def of_sum(self, by_bus: Floats) -> PriceRange:
        """Of the prices with these weights."""
        weights = np.zeros(len(self._row_duals))
        weights[self._program.where("balance") - self._program.columns] = by_bus
        return self._range(weights)

    def all_unique(self) -> bool:
        """If any price can move, so can a sum of them with random weights."""
        weights = np.random.default_rng(0).uniform(0.5, 1.5, len(self._grid.buses))
        return self.of_sum(weights * self._network.supplied).unique

    def demand_shares(self, bus: int) -> Floats:
        """By bus, the weights of the average price of this bus's island."""
        loads, islands = self._grid.loads, self._network.islands
        demand = np.bincount([load.bus for load in loads], [max(load.mw, 0) for load in loads], len(islands))
        demand = demand * (islands == islands[bus])
        return demand / demand.sum() if demand.any() else self._only(bus)

    def by_line(self, bus: int) -> tuple[dict[str, float], str | None]:
        """What each congested line adds to the average price at a bus: its dual times its shift factor. Largest first.

        Lines that can share their duals in many ways, as twins do, are one entry, whose name is returned too.
        """
        program, rows = self._program, self._duals.rows
        rows = rows[np.isin(program.labels.rule[program.columns + rows], ("rating", "outage"))]
        if not len(rows):
            return {}, None
        angles = Angles(program).solve((self._only(bus) - self.demand_shares(bus))[program.angle_rows])
        factors = -(program.matrix[rows][:, program.angles] @ angles)
        parts: dict[str, float] = {}
        sharing: dict[str, float] = {}
        for row, factor in zip(rows.tolist(), factors.tolist(), strict=True):
            if abs(factor) < 1e-10:
                continue
            weights = np.zeros(len(self._row_duals))
            weights[row] = factor
            line = f"line {program.labels.element[program.columns + row]}"
            group = parts if self._range(weights).unique else sharing
            group[line] = factor * float(self._row_duals[row])
        shared = None
        if sharing:
            first, *others = sharing
            shared = f"{first} together with {listing(others, most=3)}" if others else first
            parts[shared] = sum(sharing.values())
        largest_first = sorted(parts.items(), key=lambda part: -abs(part[1]))
        return {line: part / self._grid.scale.price for line, part in largest_first if abs(part) > _NOISE}, shared

    def _only(self, bus: int) -> Floats:
        return 1.0 * (np.arange(len(self._grid.buses)) == bus)

    def _range(self, weights: Floats) -> PriceRange:
        low, high = self._duals.span(weights)
        if high - low <= _NOISE:
            low = high = float(weights @ self._row_duals)
        return PriceRange(low / self._grid.scale.price + 0.0, high / self._grid.scale.price + 0.0)
