"""The cleared unit-commitment market, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cflib import html
from cflib.deadline import Deadline
from cflib.errors import Infeasible
from cflib.question import hours_text
from cflib.uc.case import Fleet
from cflib.uc.clearing import Clearing
from cflib.uc.conflicts import why_infeasible
from cflib.uc.matrices import market_matrices
from cflib.uc.schedule import Dispatch
from cflib.wording import listing, number

_last: dict[tuple[Fleet, str | None], Dispatch | None] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """An optimal schedule. The tables are hours x units: MW, and 1 for on or 0 for off."""

    case: Fleet
    cost: float
    generation: pd.DataFrame
    commitment: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values: for each unit, a list by hour."""
        return {
            "case": self.case.name,
            "cost": self.cost,
            "generation": self.generation.to_dict("list"),
            "commitment": self.commitment.to_dict("list"),
            "notes": list(self.case.notes),
        }

    def __repr__(self) -> str:
        return f"<market of {self.case.name}: {number(self.cost)} $>"

    def __str__(self) -> str:
        lines = [self._headline()]
        for name, on in self.commitment.items():
            if on.any():
                energy = number(self.generation[name].sum())
                lines.append(f"{name} is on at {hours_text(on.index[on > 0])} and makes {energy} MWh.")
        if idle := [str(name) for name, on in self.commitment.items() if not on.any()]:
            lines.append(f"Off throughout: {listing(idle, most=20)}.")
        return "\n".join(lines + self._notes())

    def _repr_html_(self) -> str:
        running = self.generation.loc[:, self.commitment.any()]
        return html.paragraphs([self._headline(), *self._notes(), "MW of the units that run:"]) + html.table(running)

    def _headline(self) -> str:
        return f"The market of {self.case.name} costs {number(self.cost)} $ over {self.case.hours} hours."

    def _notes(self) -> list[str]:
        return [f"Note: {note}" for note in self.case.notes]


def as_market(fleet: Fleet, dispatch: Dispatch) -> Market:
    axes = fleet.demand.index, pd.Index(fleet.names, name="unit")
    generation = pd.DataFrame(dispatch.output.T + 0.0, *axes)
    return Market(fleet, dispatch.cost, generation, pd.DataFrame(dispatch.schedule.on.T.astype(int), *axes))


def clear(fleet: Fleet, solver: str | None, deadline: Deadline) -> Dispatch | None:
    """The optimum, if there is one. Every question solves the factual fleet and then checks it, so the last is kept."""
    if (fleet, solver) in _last:  # by identity: a changed fleet is a new object
        return _last[fleet, solver]
    dispatch = Clearing(market_matrices(fleet, deadline), solver, deadline).free(np.array(fleet.demand_mw, float))
    _last.clear()
    _last[fleet, solver] = dispatch
    return dispatch


def solve(fleet: Fleet, solver: str | None, deadline: Deadline) -> Market:
    dispatch = clear(fleet, solver, deadline)
    if dispatch is None:
        raise Infeasible(f"The market of {fleet.name} is infeasible: {why_infeasible(fleet, solver, deadline)}")
    return as_market(fleet, dispatch)
