"""The cleared unit-commitment market, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cflib import html
from cflib.cases.fleet import Fleet
from cflib.markets.uc.program import outcomes
from cflib.program.clearing import Optimum
from cflib.program.parametric import ParametricProgram
from cflib.questions.conditions import hours_text
from cflib.wording import listing, number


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


def as_market(fleet: Fleet, program: ParametricProgram, optimum: Optimum) -> Market:
    axes, found = (fleet.demand.index, pd.Index(fleet.names, name="unit")), outcomes(fleet, program, optimum.solution)
    tables = pd.DataFrame(found["generation"].T, *axes), pd.DataFrame(found["commitment"].T.astype(int), *axes)
    return Market(fleet, optimum.cost / fleet.scale.money, *tables)
