"""Why a market decides as it does, in a few sentences."""

from __future__ import annotations

import math

import pandas as pd

from cflib import html
from cflib.answers.why.findings import Findings, LocalPrice
from cflib.checking.dc import TOLERANCE
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.prices import PriceRange
from cflib.markets.power.conditions import Commitment, Output, Price, question_text, sign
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
        return all(
            all(self._ends_that_meet(condition)) if isinstance(condition, Price) else meets(self.market, condition)
            for condition in self.question
        )

    def _ends_that_meet(self, condition: Price) -> list[bool]:
        """For the lowest and the highest valid price, whether it does."""
        ends = next(local.price_range for local in self.prices if local.bus == condition.bus)
        return [sign(condition) * (end - condition.price) * self.case.scale.price >= -TOLERANCE for end in ends]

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
        ends = [self._ends_that_meet(condition) for condition in self.question if isinstance(condition, Price)]
        if any(low != high for low, high in ends):
            return ["A valid price is as asked, but another valid price is not, and all must be."]
        return []

    def _bid(self, local: LocalPrice) -> str:
        bids = self.market.merit_order()["bid"]
        unit = next(unit for unit in self.case.units if unit.name == local.unit)
        curved = " at the margin" * bool(unit.quadratic or len(unit.bids) > 1)
        rank = " the lowest of all," * bool(not self.saving and bids[local.unit] == bids.min() < bids.max())
        price = money(local.price) if local.price_range.unique else local.price_range.words(money)
        if local.price_range.unique and (average := _short(local.average_range)) not in (None, price):
            price += f", against {average} on average"
        return f"{local.unit} bids {money(local.bid or 0)} $/MWh{curved},{rank} and the price at its bus is {price}."

    def _blame(self) -> str:
        if self.causes:
            if self.limits:
                on_lines = not any(limit.on_unit for limit in self.limits)
            else:
                on_lines = all(cause.startswith("line ") for cause in self.causes)
            fewer = " Time ran out, so not all of these may matter." * (not self.complete and len(self.causes) > 1)
            opening = "The grid is the cause: the market" if on_lines else "The market"
            return f"{opening} would do as asked if it were not for {listing(self.causes)}.{fewer}"
        if not self.complete:
            return "Time ran out before the cause was found."
        limits = self._rules_of_a_grid() if isinstance(self.market, Dispatch) else self._rules_of_a_fleet()
        if self.unbounded:
            return f"No limit was found to be the cause. Without {limits}, the market would have no cheapest dispatch."
        opening = f"{self._cheaper()}: the" if math.isfinite(self.extra_cost) else "The"
        return f"{opening} market would not do as asked even without {limits}."

    def _rules_of_a_grid(self) -> str:
        if self.case.links:
            return "line ratings, the limits of DC lines and minimum outputs"
        return "line ratings and minimum outputs"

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
        if isinstance(self.market, Dispatch):
            unit, when = "MW", ""
        else:
            unit, when = "MWh", f" in the asked {self.case.clock.noun}s"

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


def _short(valid: PriceRange) -> str | None:
    """None if both ends are open."""
    if math.isinf(valid.low):
        return None if math.isinf(valid.high) else f"at most {money(valid.high)}"
    if math.isinf(valid.high):
        return f"at least {money(valid.low)}"
    return money(valid.low) if valid.unique else f"{money(valid.low)} to {money(valid.high)}"


def _split(local: LocalPrice) -> str:
    parts = [
        f"{line} {'adds' if part > 0 else 'takes off'} {money(abs(part))}"
        for line, part in local.by_line.items()
        if line != local.open_part
    ]
    if local.average_range.unique:
        average = f"the average of {money(local.average)}"
    else:
        average = f"the average, which is {local.average_range.words(money)},"
    sentence = f"Congestion moves the price at bus {local.bus} from {average} to {money(local.price)} $/MWh"
    if parts:
        sentence += f": {listing(parts, most=3)}"
    if local.open_part:
        sentence += f". The part of {local.open_part} is not unique"
    return sentence + "."
