"""Clearing the DC market, and its outcome."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cflib import html
from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.model import MarketModel, market_model
from cflib.deadline import Deadline
from cflib.errors import CflibError, Infeasible, find_name
from cflib.question import Condition, Flow, Output, Price, Question
from cflib.wording import listing, number

BINDING_MW = 1e-4  # wider than the step that an answer takes into its region, so that its last limit shows


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch:
    """An optimal solution of the DC market."""

    _model: MarketModel
    _values: Floats
    _duals: Floats

    @property
    def case(self) -> Grid:
        return self._model.grid

    @cached_property
    def cost(self) -> float:
        """$/h."""
        grid = self.case
        carried = sum(link.bid * self.flows[link.name] for link in grid.links)
        return float(sum(unit.cost(mw) for unit, mw in zip(grid.units, self.generation, strict=True)) + carried)

    @cached_property
    def generation(self) -> pd.Series:
        """MW by unit."""
        return _series(self._model.generation(self._values), [unit.name for unit in self.case.units], "unit", "mw")

    @cached_property
    def flows(self) -> pd.Series:
        """MW by line, from its first bus to its second."""
        return _series(self._model.flows(self._values), [line.name for line in self.case.lines], "line", "mw")

    @cached_property
    def prices(self) -> pd.Series:
        """$/MWh by bus."""
        return _series(self._model.prices(self._duals), list(self.case.buses), "bus", "price")

    @cached_property
    def binding(self) -> list[str]:
        """The limits that are reached: lines first, then units."""
        return [f"{name} at its {limit}" for name, limit in self.reached()]

    def reached(self, within_mw: float = BINDING_MW) -> list[tuple[str, str]]:
        """The same as pairs: ("line 1-4", "rating"), ("g3", "maximum")."""
        grid = self.case
        found = [
            (f"line {branch.name}", "rating")
            for branch, mw in zip(grid.branches, self.flows, strict=False)
            if abs(mw) >= branch.rating_mw - within_mw
        ]
        ranged: list[tuple[str, Any, float]] = [(f"DC line {k.name}", k, self.flows[k.name]) for k in grid.links]
        ranged += [(unit.name, unit, mw) for unit, mw in zip(grid.units, self.generation, strict=True)]
        for name, element, mw in ranged:
            if mw >= element.max_mw - within_mw:
                found.append((name, "maximum"))
            elif mw <= element.min_mw + within_mw:
                found.append((name, "minimum"))
        return found

    def congested(self) -> list[str]:
        """The names of the branches at their rating."""
        return [name.removeprefix("line ") for name, limit in self.reached() if limit == "rating"]

    def least_slack(self) -> float:
        """The MW from the nearest limit that has no dual. While it is well above zero, small changes are feasible."""
        lp = self._model.lp
        free = self._duals == 0
        return float(np.minimum(self._values - lp.lower, lp.upper - self._values)[free].min(initial=np.inf))

    def quantity(self, condition: Condition) -> float:
        """The output, flow or price that a condition is about."""
        outcomes = {name: getattr(self, name).to_numpy() for name in ("generation", "flows", "prices")}
        return float(quantity(self.case, condition, outcomes))

    def merit_order(self) -> pd.DataFrame:
        """Units by bid. One is `skipped` if it has room while a dearer one runs above its minimum."""
        rows, paid = [], [-np.inf]
        for unit, mw in zip(self.case.units, self.generation, strict=True):
            below, above = np.searchsorted(unit.breakpoints_mw, [mw - BINDING_MW, mw + BINDING_MW])
            rows.append((unit.bids[above], unit.min_mw, unit.max_mw, mw))
            paid += [unit.bids[below]] if mw > unit.min_mw + BINDING_MW else []
        order = pd.DataFrame(rows, index=self.generation.index, columns=["bid", "min_mw", "max_mw", "mw"])
        order["skipped"] = (order["mw"] < order["max_mw"] - BINDING_MW) & (order["bid"] < max(paid) - 1e-9)
        return order.sort_values("bid", kind="stable")

    def to_dict(self) -> dict[str, Any]:
        return {
            "cost": self.cost,
            "generation": self.generation.to_dict(),
            "flows": self.flows.to_dict(),
            "prices": {bus: None if np.isnan(price) else price for bus, price in self.prices.items()},
            "binding": self.binding,
            "notes": list(self.case.notes),
        }

    def __str__(self) -> str:
        first, *rest = self._summary()
        return "\n".join([first, self.merit_order().to_string(float_format=number), *rest])

    def __repr__(self) -> str:
        return f"<dispatch of {self.case.name}: cost {number(self.cost)}>"

    def _repr_html_(self) -> str:
        return html.paragraphs(self._summary()) + html.table(self.merit_order())

    def _summary(self) -> list[str]:
        return [
            f"{self.case.name}: cost {number(self.cost)} $/h for a demand of {number(self.case.demand.sum())} MW.",
            f"Prices run from {number(self.prices.min())} to {number(self.prices.max())} $/MWh.",
            f"Lines at their rating: {listing(self.congested(), most=30) or 'none'}.",
            *(f"Note: {note}" for note in self.case.notes),
        ]


def solve(grid: Grid, solver: str | None = None, deadline: Deadline | None = None) -> Dispatch:
    """Clear the market. It is one linear program, always solved by HiGHS at its default tolerances."""
    model, optimum = market_model(grid), clear(grid)
    if optimum is None:
        raise Infeasible(f"The market of {grid.name} is infeasible: {_why_infeasible(model)}.")
    return Dispatch(model, *optimum)


@lru_cache(maxsize=1)  # every question solves the factual grid and then checks it; a changed grid is a new object
def clear(grid: Grid) -> tuple[Floats, Floats] | None:
    """The values and duals of the limits at an optimum, if the market is feasible."""
    lp = market_model(grid).lp
    program = lp.program()
    return program.solution() if lp.columns and program.solve() else None


def quantity(grid: Grid, condition: Condition, outcomes: dict[str, Floats]) -> Floats:
    """What a condition is about, from the generation, flows and prices of one market or of a row per scenario."""
    if isinstance(condition, Flow):
        return outcomes["flows"] @ np.array(grid.directions(condition.from_bus, condition.to_bus))
    if isinstance(condition, Price):
        return outcomes["prices"][..., grid.bus_position(condition.bus)]
    return outcomes["generation"][..., [unit.name for unit in grid.units].index(condition.unit)]


def resolve(grid: Grid, question: Question) -> Question:
    """The question under the grid's own names."""
    return tuple(_resolve(grid, condition) for condition in question)


def _resolve(grid: Grid, condition: Condition) -> Condition:
    if isinstance(condition, Price):
        bus = grid.bus_position(condition.bus)
        if not market_model(grid).supplied[bus]:
            raise CflibError(f"Bus {condition.bus} is cut off from all supply, so it has no price.")
        return Price(grid.buses[bus], condition.sense, condition.price)
    if isinstance(condition, Flow):
        if not any(grid.directions(condition.from_bus, condition.to_bus)):
            at = grid.bus_position(condition.from_bus)
            ends = {line.from_bus + line.to_bus - at for line in grid.lines if at in (line.from_bus, line.to_bus)}
            raise CflibError(
                f"No line joins buses {condition.from_bus} and {condition.to_bus}. "
                f"Bus {condition.from_bus} is joined to {listing([grid.buses[end] for end in sorted(ends)]) or 'none'}."
            )
        start, end = (grid.buses[grid.bus_position(bus)] for bus in (condition.from_bus, condition.to_bus))
        return Flow(start, end, condition.sense, condition.mw)
    if not isinstance(condition, Output) or condition.hours:
        raise CflibError(
            f"{grid.name} is a DC market of one hour, so '{condition}' does not apply. Ask as 'g5 >= 400'."
        )
    return Output(find_name(condition.unit, [unit.name for unit in grid.units], "unit"), condition.sense, condition.mw)


def _why_infeasible(model: MarketModel) -> str:
    grid = model.grid
    withdrawn = np.array(grid.fixed_mw)
    np.add.at(withdrawn, [load.bus for load in grid.loads], grid.demand.to_numpy())
    cut_off = [grid.buses[at] for at in np.flatnonzero(~model.supplied & (withdrawn != 0))]
    if cut_off or not grid.units:
        return f"load is cut off from all supply at bus {listing(cut_off, most=20)}" if cut_off else "it has no units"
    linked = {model.islands[bus] for link in grid.links for bus in (link.from_bus, link.to_bus)}
    for island in sorted(set(model.islands) - linked):
        members = model.islands == island
        units = [unit for unit in grid.units if members[unit.bus]]
        least, most, demand = sum(u.min_mw for u in units), sum(u.max_mw for u in units), withdrawn[members].sum()
        if not least <= demand <= most:
            buses = listing([grid.buses[at] for at in np.flatnonzero(members)])
            where = "" if members.all() else f" on the island of bus {buses}"
            return f"demand{where} is {number(demand)} MW, and the units give {number(least)} to {number(most)} MW"
    return "the units could cover the demand, but not within the line ratings"


def _series(values: Floats, names: list[str], index: str, name: str) -> pd.Series:
    return pd.Series(values + 0.0, index=pd.Index(names, name=index), name=name)
