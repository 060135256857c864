"""Why a grid or a fleet decides as it does, in a few sentences."""

from __future__ import annotations

from abc import ABC, abstractmethod

import pandas as pd

from cflib.checking.continuous import TOLERANCE
from cflib.markets.power.case import PowerResult, R
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, sign
from cflib.markets.power.limits import LINE_RULES, Rule
from cflib.protocol.why_text import WhyText
from cflib.wording import listing, money, number

_OF_THE_GRID = *LINE_RULES, Rule.LINK_MINIMUM, Rule.LINK_MAXIMUM


def meets_threshold(result: PowerResult, condition: Output | Flow) -> bool:
    beyond = sign(condition) * (result.case.market.quantities(result, condition) - condition.mw)
    return bool((beyond * result.case.scale.mw >= -TOLERANCE).all())


class PowerWhyText(WhyText[R, Condition], ABC):
    money_unit: str
    output_unit: str

    @abstractmethod
    def meets(self, condition: Condition) -> bool:
        """Whether the result that is shown does, which `holds` is not about."""

    def when(self) -> str:
        """Follows "output"."""
        return ""

    def rivals(self, losers: list[str]) -> list[str]:
        """Of the units that would give way, those that the market prefers for their cost."""
        return losers

    def on_the_schedule(self) -> list[str]:
        reason = self.reason
        if reason.saving is None:
            return []
        if reason.saving:
            saving = f"{money(reason.saving)} {self.money_unit} of its {money(reason.market.cost)}"
            return [f"The given schedule keeps every rule but is not optimal: the market's own would save {saving}."]
        if reason.gap:
            return ["The given schedule keeps every rule, and none that was found is cheaper."]
        return ["The given schedule is optimal."]

    def holding(self) -> str:
        if self._is_met():
            return "That already meets the question."
        if self.reason.saving:
            other = "a cheaper solution"
        elif self.reason.gap:
            other = "another solution of about the same cost"
        else:
            other = "another solution of the same cost"
        return f"That does not meet the question, but {other} does."

    def context(self) -> list[str]:
        if not self.reason.saving:
            return []
        if self._is_met():
            return ["That meets the question, but the market's own optimum, which the rest is about, does not."]
        return ["The rest is about the market's own optimum."]

    def culprit(self) -> str:
        on_lines = all(limit.rule in _OF_THE_GRID for limit in self.reason.limits)
        return "The grid is the cause: the market" if on_lines else "The market"

    def optimum(self) -> str:
        return "cheapest dispatch"

    def better(self) -> str:
        to_lower = {
            each.unit
            for each in self.reason.question
            if (isinstance(each, Commitment) and not each.on) or (isinstance(each, Output) and each.sense == "<=")
        }
        losers = self.reason.displaced.index.tolist()
        if own := [name for name in losers if name in to_lower]:
            return f"It is simply cheaper to run {listing(own, most=4)} than to replace that output"
        rivals = self.rivals(losers)
        return f"It is simply cheaper to run {listing(rivals, most=4)}" if rivals else "It simply costs more"

    def forcing(self) -> str:
        def sizes(moves: pd.Series) -> str:
            return listing([f"{name} ({number(size)} {self.output_unit})" for name, size in moves.items()], most=3)

        reason, when = self.reason, self.when()
        losers, gainers = sizes(reason.displaced), sizes(reason.raised)
        about = "about " if reason.gap else ""
        cost = f"Forcing it would cost {about}{money(reason.extra_cost)} {self.money_unit} more"
        if losers and gainers:
            return f"{cost}, and move output{when} from {losers} to {gainers}."
        if losers or gainers:
            return f"{cost}, and {'lower' if losers else 'raise'} the output{when} of {losers or gainers}."
        return f"{cost}."

    def unforced_price(self) -> str:
        return "A price cannot be forced: it follows from the bids, the demand and the limits."

    def _is_met(self) -> bool:
        return all(map(self.meets, self.reason.question))
