"""The sentences that grids and fleets share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import pandas as pd

from cflib.markets.power.case import UNITS, C, R
from cflib.markets.power.conditions import Condition, Flow, Question
from cflib.protocol.text import MarketText
from cflib.types import Floats, Key
from cflib.wording import listing, number

_SUBJECTS = {
    "demand": "{}",
    "capacity": "the capacity of {}",
    "ratings": "the rating of {}",
    "bids": "the bid of {}",
    "loads": "the load of {}",
    "reserves": "the requirement of {}",
}


class PowerText(MarketText[R, C, Condition], ABC):
    best = "cheapest"
    ties = "costs the same"
    usual_unit = "MW"

    @abstractmethod
    def state_of(self, result: R, condition: Condition) -> str:
        """A clause such as "g5 makes 233.75 MW"."""

    def state(self, result: R, question: Question) -> str:
        """Two conditions on one quantity give it once."""
        return listing(list(dict.fromkeys(self.state_of(result, condition) for condition in question)))

    def unit(self, kind: str) -> str:
        return UNITS[kind]

    def input_subject(self, key: Key) -> str:
        return _SUBJECTS[key[0]].format(self.input_name(key))

    def rivals(self, displaced: pd.Series) -> str:
        return f"As things stand, it would take output from {listing(displaced.index.tolist(), most=4)}."

    def unbounded(self) -> str:
        return "The market has no cheapest dispatch: units without limits can trade without end."

    def needs_weights(self, kinds: Sequence[str]) -> str:
        return "Bids are in $/MWh and the other inputs in MW: give weights, such as weights={'bids': 10}."


def megawatts(values: Floats) -> str:
    """Such as "5 MW" or "5 to 8 MW"."""
    return " to ".join(dict.fromkeys(map(number, (values.min(), values.max())))) + " MW"


def reads_negative(value: float) -> bool:
    """A solver's noise does not."""
    return value < -1e-9


def flow_clause(flow: Flow, values: Floats, when: str = "", asides: Sequence[str] = ()) -> str:
    size, backwards = megawatts(values) + when, reads_negative(values.min()) and values.max() < 0
    if not flow.to_bus:
        clause = f"the flow on {flow.from_bus} is {size}"
        return f"{clause} (against its direction)" if backwards else clause
    if backwards:
        asides = [f"it runs from {flow.to_bus} to {flow.from_bus}", *asides]
    clause = f"the flow from {flow.from_bus} to {flow.to_bus} is {size}"
    return f"{clause} ({'; '.join(asides)})" if asides else clause
