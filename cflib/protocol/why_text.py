"""Why a market decides as it does, in a few sentences. A market overrides the parts that it can say better."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Generic

import pandas as pd

from cflib.protocol.case import Q, R
from cflib.wording import listing, number

if TYPE_CHECKING:
    from cflib.answers.why.reason import Reason


class WhyText(Generic[R, Q]):
    def __init__(self, reason: Reason[R, Q]) -> None:
        self.reason = reason
        self.text = reason.case.market.text

    def sentences(self) -> list[str]:
        """What the market does, what is to blame, and what forcing the question would cost."""
        reason = self.reason
        opening = "As things stand" if reason.saving is None else "In that schedule"
        now = f"{opening}, {self.text.state(reason.market, reason.question)}."
        if reason.holds:
            return [*self.on_the_schedule(), now, self.holding()]
        return [*self.on_the_schedule(), " ".join([now, *self.context()]), *self._verdict()]

    def cause(self) -> str | None:
        """The one of `sentences` that says what is to blame."""
        return None if self.reason.holds else self._verdict()[0]

    def details(self) -> list[str]:
        return []

    def on_the_schedule(self) -> list[str]:
        """About a decision that the user gave."""
        return []

    def holding(self) -> str:
        return f"Some {self.text.best} solution meets the question already."

    def context(self) -> list[str]:
        """What follows the first sentence where the question does not hold, such as a bid beside its price."""
        return []

    def blame(self) -> str:
        reason = self.reason
        if reason.limits:
            sentence = f"{self.culprit()} would do as asked if it were not for {listing(reason.causes)}."
            if not reason.complete and len(reason.limits) > 1:
                sentence += " Time ran out, so not all of these may matter."
            return sentence
        if not reason.complete:
            return "Time ran out before the cause was found."
        if reason.unbounded:
            outcome = f"the {self.text.noun} would have no {self.optimum()}"
            return f"No limit was found to be the cause. Without {self.all_limits()}, {outcome}."
        opening = f"{self.better()}: the" if math.isfinite(reason.extra_cost) else "The"
        return f"{opening} {self.text.noun} would not do as asked even without {self.all_limits()}."

    def culprit(self) -> str:
        """What goes before "would do as asked"."""
        return f"The {self.text.noun}"

    def all_limits(self) -> str:
        """Those that can be causes."""
        return "the limits that can be dropped"

    def optimum(self) -> str:
        return "optimum"

    def better(self) -> str:
        """Where no limit is to blame."""
        return "It is simply worse for the objective"

    def forcing(self) -> str:
        """What granting the question would cost, and what it would move."""
        reason = self.reason

        def sizes(moves: pd.Series) -> str:
            return listing([f"{name} by {number(size)}" for name, size in moves.items()], most=3)

        about = "about " if reason.gap else ""
        parts = [f"worsen the objective by {about}{number(reason.extra_cost)}"]
        for verb, moves in (("lower", reason.displaced), ("raise", reason.raised)):
            if len(moves):
                parts.append(f"{verb} {sizes(moves)}")
        return f"Forcing it would {'; '.join(parts)}."

    def unforced_price(self) -> str:
        return "A price cannot be forced."

    def _verdict(self) -> list[str]:
        reason = self.reason
        if math.isfinite(reason.extra_cost):
            return [self.blame(), self.forcing()]
        if reason.obstacle is None:
            return [self.blame(), self.unforced_price()]
        if reason.limits or not reason.complete:
            return [self.blame(), reason.obstacle]
        return [reason.obstacle, "So, as things stand, it cannot be forced at any cost."]
