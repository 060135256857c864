"""The cleared DC market, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from cflib import html
from cflib.cases.grid import Grid
from cflib.markets.dc.model import MarketModel
from cflib.markets.dc.questions import quantity
from cflib.questions.conditions import Condition
from cflib.types import Floats
from cflib.wording import listing, number

BINDING_MW = 1e-4  # wider than the step that an answer takes into its region, so that its last limit shows


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch:
    """An optimal solution of the DC market."""

    _model: MarketModel
    _values: Floats
    _duals: Floats
    gap: ClassVar[float] = 0.0  # it is solved exactly

    @property
    def case(self) -> Grid:
        return self._model.grid

    @cached_property
    def cost(self) -> float:
        """$/h."""
        program = self._model.program
        return program.objective(self._values[: program.columns]) / self.case.scale.money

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
        """The same as pairs: ("line 1-4", "rating"), ("line 4-5 after the loss of 1-4", "emergency rating")."""
        grid, within_mw = self.case, within_mw / self.case.scale.mw
        found = [
            (f"line {branch.name}", "rating")
            for branch, mw in zip(grid.branches, self.flows, strict=False)
            if abs(mw) >= branch.rating_mw - within_mw
        ]
        if outages := self._model.outages:
            names = outages.names(outages.reached(self.flows.to_numpy(), within_mw))
            found += [(f"line {name}", "emergency rating") for name in names]
        ranged: list[tuple[str, Any, float]] = [(f"DC line {k.name}", k, self.flows[k.name]) for k in grid.links]
        ranged += [(unit.name, unit, mw) for unit, mw in zip(grid.units, self.generation, strict=True)]
        for name, element, mw in ranged:
            if mw >= element.max_mw - within_mw:
                found.append((name, "maximum"))
            elif mw <= element.min_mw + within_mw:
                found.append((name, "minimum"))
        return found

    def congested(self) -> list[str]:
        """The names of the branches at their rating, then such as "4-5 after the loss of 1-4"."""
        return [name.removeprefix("line ") for name, limit in self.reached() if limit.endswith("rating")]

    def least_slack(self) -> float:
        """To the nearest limit without a dual, in working units. Changes well below it are feasible."""
        lp = self._model.program
        if lp.with_violated:  # the slack of the rows that are left out is not known
            return 0.0
        free = self._duals == 0
        return float(np.minimum(self._values - lp.lower, lp.upper - self._values)[free].min(initial=np.inf))

    def quantity(self, condition: Condition) -> float:
        """The output, flow or price that a condition is about."""
        outcomes = {name: getattr(self, name).to_numpy() for name in ("generation", "flows", "prices")}
        return float(quantity(self.case, condition, outcomes))

    def merit_order(self) -> pd.DataFrame:
        """Units by marginal cost. One is `skipped` if it has room while a dearer one runs above its minimum."""
        rows, paid, near = [], [-np.inf], BINDING_MW / self.case.scale.mw
        for unit, mw in zip(self.case.units, self.generation, strict=True):
            below, above = np.searchsorted(unit.breakpoints_mw, [mw - near, mw + near])
            rise = 2 * unit.quadratic * mw
            rows.append((unit.bids[above] + rise, unit.min_mw, unit.max_mw, mw))
            paid += [unit.bids[below] + rise] if mw > unit.min_mw + near else []
        order = pd.DataFrame(rows, index=self.generation.index, columns=["bid", "min_mw", "max_mw", "mw"])
        order["skipped"] = (order["mw"] < order["max_mw"] - near) & (order["bid"] < max(paid) - 1e-9)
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


def _series(values: Floats, names: list[str], index: str, name: str) -> pd.Series:
    return pd.Series(values + 0.0, index=pd.Index(names, name=index), name=name)
