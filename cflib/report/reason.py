"""Why a market decides as it does, in a few sentences."""

from __future__ import annotations

import math

import pandas as pd

from cflib import html
from cflib.answers.why.findings import Findings, LocalPrice
from cflib.markets.dc.dispatch import Dispatch
from cflib.questions.conditions import Commitment, Output, Price, question_text
from cflib.report.state import meets, state
from cflib.wording import listing, money, number

_NOISE_PRICE = 1e-4


class Reason(Findings):
    """What `why` returns."""

    def sentences(self) -> list[str]:
        """What the market does, what is to blame, and what forcing the question would cost."""
        opening = "As things stand" if self.saving is None else "In that schedule"
        now = f"{opening}, {state(self.market, self.question)}."
        if self.holds:
            return [*self._on_the_schedule(), now, self._holding()]
        bids = [self._bid(local) for local in self._telling_prices if local.unit is not None]
        why = [self._blame(), self._cost()] if math.isfinite(self.extra_cost) else self._out_of_reach()
        return [*self._on_the_schedule(), " ".join([now, *self._caveat(), *bids]), *why]

    @property
    def _cause(self) -> str | None:
        """The one of `sentences` that says what is to blame."""
        if self.holds:
            return None
        return self._blame() if math.isfinite(self.extra_cost) else self._out_of_reach()[0]

    def details(self) -> list[str]:
        """How congestion makes up the price at each bus that the question touches."""
        return list(dict.fromkeys(_split(local) for local in self._telling_prices if local.by_line))

    @property
    def _telling_prices(self) -> tuple[LocalPrice, ...]:
        """None if no price could help, as when a unit is asked for more than its maximum."""
        return () if self.obstacle and not self.causes else self.prices

    def _on_the_schedule(self) -> list[str]:
        if self.saving is None:
            return []
        if not self.saving:
            return [
                "The given schedule keeps every rule, and none that was found is cheaper."
                if self.gap
                else "The given schedule is optimal."
            ]
        saving = f"{money(self.saving)} {self._money} of its {money(self.market.cost)}"
        return [f"The given schedule keeps every rule but is not optimal: the market's own would save {saving}."]

    @property
    def _money(self) -> str:
        return "$/h" if isinstance(self.market, Dispatch) else "$"

    @property
    def _met(self) -> bool:
        """By the solution that is shown, which `holds` is not about."""
        return all(meets(self.market, condition) for condition in self.question)

    @property
    def _asks_a_price(self) -> bool:
        return any(isinstance(condition, Price) for condition in self.question)

    def _holding(self) -> str:
        if self._met:
            return "That already meets the question."
        other = "a cheaper solution" if self.saving else f"another solution of {'about ' * bool(self.gap)}the same cost"
        return f"That does not meet the question, but {other} does."

    def _caveat(self) -> list[str]:
        if self.saving:
            if self._met:
                return ["That meets the question, but the market's own optimum, which the rest is about, does not."]
            return ["The rest is about the market's own optimum."]
        return ["That meets the question, but another valid price does not."] * (self._met and self._asks_a_price)

    def _bid(self, local: LocalPrice) -> str:
        bids = self.market.merit_order()["bid"]
        unit = next(unit for unit in self.case.units if unit.name == local.unit)
        curved = " at the margin" * bool(unit.quadratic or len(unit.bids) > 1)
        rank = " the lowest of all," * bool(not self.saving and bids[local.unit] == bids.min() < bids.max())
        price, average = money(local.price), money(local.average)
        return (
            f"{local.unit} bids {money(local.bid or 0)} $/MWh{curved},{rank} and the price at its bus is {price}"
            f"{f', against {average} on average' * (price != average)}."
        )

    def _blame(self) -> str:
        if self.causes:
            on_lines = all(cause.startswith("line ") for cause in self.causes)
            fewer = " Time ran out, so not all of these may matter." * (not self.complete and len(self.causes) > 1)
            opening = "The grid is the cause: the market" if on_lines else "The market"
            return f"{opening} would do as asked if it were not for {listing(self.causes)}.{fewer}"
        if not self.complete:
            return "Time ran out before the cause was found."
        limits = "line ratings and minimum outputs" if isinstance(self.market, Dispatch) else self._rules_of_a_fleet()
        opening = f"{self._cheaper()}: the" if math.isfinite(self.extra_cost) else "The"
        return f"{opening} market would not do as asked even without {limits}."

    def _rules_of_a_fleet(self) -> str:
        rules = ["line ratings"] * bool(self.case.network and self.case.network.limited)
        rules += ["reserves"] * bool(self.case.reserves)
        return listing([*rules, "ramps", "minimum times", "minimum outputs", "start-up costs"])

    def _cheaper(self) -> str:
        to_lower = {
            each.unit
            for each in self.question
            if (isinstance(each, Commitment) and not each.on) or (isinstance(each, Output) and each.sense == "<=")
        }
        losers = self.displaced.index.tolist()
        if own := [name for name in losers if name in to_lower]:
            return f"It is simply cheaper to run {listing(own, most=4)} than to replace that output"
        if isinstance(self.market, Dispatch):  # congestion can also push out a dearer unit, which is no rival
            asked = max((local.bid for local in self.prices if local.bid is not None), default=-math.inf)
            bids = self.market.merit_order()["bid"]
            losers = [name for name in losers if (bids[name] - asked) * self.case.scale.price < _NOISE_PRICE]
        return f"It is simply cheaper to run {listing(losers, most=4)}" if losers else "It simply costs more"

    def _cost(self) -> str:
        unit, when = ("MW", "") if isinstance(self.market, Dispatch) else ("MWh", " in the asked hours")

        def sizes(moves: pd.Series) -> str:
            return listing([f"{name} ({number(size)} {unit})" for name, size in moves.items()], most=3)

        losers, gainers = sizes(self.displaced), sizes(self.moves[self.moves > 0].sort_values(ascending=False))
        cost = f"Forcing it would cost {'about ' * bool(self.gap)}{money(self.extra_cost)} {self._money} more"
        if losers and gainers:
            return f"{cost}, and move output{when} from {losers} to {gainers}."
        if losers or gainers:
            return f"{cost}, and {'lower' if losers else 'raise'} the output{when} of {losers or gainers}."
        return f"{cost}."

    def _out_of_reach(self) -> list[str]:
        if self.obstacle is None:
            return [self._blame(), "A price cannot be forced: it follows from the bids, the demand and the limits."]
        if self.causes or not self.complete:
            return [self._blame(), self.obstacle]
        return [self.obstacle, "So, as things stand, it cannot be forced at any cost."]

    def _lines(self) -> list[str]:
        notes = [f"The market was solved within a gap of {self.gap * 100:.2g} %."] * bool(self.gap)
        return [
            f"Question: {question_text(self.question)} ({self.case.name})",
            *self.sentences(),
            *self.details(),
            *(f"Note: {note}" for note in (*notes, *self.notes)),
        ]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        return f"<why not {question_text(self.question)!r}: extra cost {number(self.extra_cost)}, causes {self.causes}>"

    def _repr_html_(self) -> str:
        return html.paragraphs(self._lines(), stressed=[self._cause])


def _split(local: LocalPrice) -> str:
    parts = [f"{line} {'adds' if part > 0 else 'takes off'} {money(abs(part))}" for line, part in local.by_line.items()]
    return (
        f"Congestion moves the price at bus {local.bus} from the average of {money(local.average)} to "
        f"{money(local.price)} $/MWh: {listing(parts, most=3)}."
    )
