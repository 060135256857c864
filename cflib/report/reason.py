"""Why a market decides as it does, in a few sentences."""

from __future__ import annotations

import math
from typing import Any

from cflib import html
from cflib.answers.why.findings import Findings, LocalPrice
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.uc.questions import quantity
from cflib.markets.uc.solution import outcomes
from cflib.questions.conditions import Commitment, Condition, Flow, Output, Price, hours_text, question_text
from cflib.wording import listing, number


class Reason(Findings):
    """What `why` returns."""

    def sentences(self) -> list[str]:
        """What the market does, what is to blame, and what granting the question would cost."""
        state = listing([_state(self.market, condition) for condition in self.question])
        lines = [*self._on_the_schedule(), " ".join([f"As things stand, {state}.", *map(self._price, self.prices)])]
        if self.holds:
            return [*lines, "An optimal solution of the market already meets the question."]
        return [*lines, self._blame(), self._cost()]

    def _on_the_schedule(self) -> list[str]:
        if self.saving is None:
            return []
        if not self.saving:
            return [
                "The given schedule keeps every rule, and none that was found is cheaper."
                if self.gap
                else "The given schedule is optimal."
            ]
        saving = f"{number(self.saving)} {self._money} of its {number(self.market.cost)}"
        return [f"The given schedule keeps every rule but is not optimal: the market's own would save {saving}."]

    @property
    def _money(self) -> str:
        return "$/h" if isinstance(self.market, Dispatch) else "$"

    def _price(self, local: LocalPrice) -> str:
        parts = [
            f"{'plus' if part > 0 else 'less'} {number(abs(part))} for {line}" for line, part in local.by_line.items()
        ]
        split = f": the average of {number(local.average)}, {listing(parts, most=3)}" if parts else ""
        if local.unit is None:
            return f"Congestion sets the price at bus {local.bus}{split}." if parts else "No line is congested there."
        order = self.market.merit_order()["bid"]
        rank = ", the lowest of all," if order[local.unit] == order.min() < order.max() else ","
        bid, price = number(local.bid or 0), number(local.price)
        return f"{local.unit} bids {bid} $/MWh{rank} and the price at its bus is {price}{split}."

    def _blame(self) -> str:
        if self.causes:
            these = "that limit" if len(self.causes) == 1 else "these"
            fewer = "" if self.complete else " (time ran out, and fewer may do)"
            return (
                f"What stands in the way is {listing(self.causes)}: without {these}, the market would grant it{fewer}."
            )
        if not self.complete:
            return "Time ran out before the limits to blame were found."
        rivals = listing(self.displaced.index.tolist(), most=4)
        return "Dropping every limit would not help" + (f": it is simply cheaper to run {rivals}." if rivals else ".")

    def _cost(self) -> str:
        if math.isinf(self.extra_cost):
            return self.obstacle or "A price follows from the bids and the limits, so no dispatch can grant it."
        unit = "MW" if isinstance(self.market, Dispatch) else "MWh"
        losses = listing([f"{number(size)} {unit} from {name}" for name, size in self.displaced.items()], most=4)
        cost = f"{'about ' * bool(self.gap)}{number(self.extra_cost)} {self._money} more"
        return f"Granting it anyway would cost {cost}" + (f", and take {losses}." if losses else ".")

    def _lines(self) -> list[str]:
        notes = [f"Note: {note}" for note in self.notes]
        return [f"Question: {question_text(self.question)} ({self.case.name})", *self.sentences(), *notes]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        return f"<why not {question_text(self.question)!r}: extra cost {number(self.extra_cost)}, causes {self.causes}>"

    def _repr_html_(self) -> str:
        return html.paragraphs(self._lines())


def _by_hour(market: Any, condition: Output | Flow) -> list[float]:
    day = {name: values[None] for name, values in outcomes(market.case, market.operation).items()}
    return quantity(market.case, condition, day)[0, [hour - 1 for hour in condition.hours]].tolist()


def _state(market: Any, condition: Condition) -> str:
    if isinstance(condition, Commitment):
        on = market.commitment.loc[list(condition.hours), condition.unit]
        spans = [
            f"{word} at {hours_text(on.index[on == status])}"
            for status, word in ((1, "on"), (0, "off"))
            if (on == status).any()
        ]
        return f"{condition.unit} is {' and '.join(spans)}"
    if isinstance(condition, Price):
        return f"the price at bus {condition.bus} is {number(market.quantity(condition))} $/MWh"
    values = [market.quantity(condition)] if isinstance(market, Dispatch) else _by_hour(market, condition)
    size = " to ".join(dict.fromkeys(map(number, (min(values), max(values))))) + " MW"
    when = f" at {hours_text(condition.hours)}" * bool(condition.hours)
    if not isinstance(condition, Flow):
        return f"{condition.unit} makes {size}{when}"
    if not condition.to_bus:
        return f"the flow on {condition.from_bus} is {size}{when}{', against its direction' * (max(values) < 0)}"
    text = f"the flow from {condition.from_bus} to {condition.to_bus} is {size}{when}"
    text += f", which means from {condition.to_bus} to {condition.from_bus}" * (max(values) < 0)
    if isinstance(market, Dispatch):
        joining = zip(market.case.lines, market.case.directions(condition.from_bus, condition.to_bus), strict=True)
        text += ", and the line is congested" * any(way and line.name in market.congested() for line, way in joining)
    return text
