"""A model's sentences: in its own names, and with no unit, since none is known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cflib.markets.model.case import Model
from cflib.markets.model.conditions import Linear, Question
from cflib.markets.model.result import ModelResult
from cflib.program.inputs import Inputs
from cflib.protocol.case import question_text
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.protocol.text import MarketText
from cflib.protocol.why_text import WhyText
from cflib.types import Key
from cflib.wording import listing, number

if TYPE_CHECKING:
    from cflib.answers.explanation import Explanation
    from cflib.answers.why.reason import Reason

BOUNDS = "bounds"  # the rule of a variable's limits
_SUBJECTS = {
    "parameter": "{}",
    "side": "the side of {}",
    "lower side": "the lower side of {}",
    "upper side": "the upper side of {}",
    "lower": "the lower bound of {}",
    "upper": "the upper bound of {}",
}
_MOST_NAMED = 3  # of a family


class ModelText(MarketText[ModelResult, Model, Linear]):
    noun = "model"

    def input_subject(self, key: Key) -> str:
        kind, name = key
        if kind != "cost":
            return _SUBJECTS[kind].format(name)
        mean = "mean " if np.ptp(self.case.formulation.cost[self.case.source.priced(str(name))]) else ""
        return f"the {mean}{'objective coefficient' if self.case.formulation.maximise else 'cost'} of {name}"

    def limit(self, limit: Limit) -> str:
        return f"the bounds of {limit.element}" if limit.rule == BOUNDS else limit.element

    def by_family(self, limits: Sequence[Limit]) -> str:
        families: dict[str, list[Limit]] = {}
        for limit in limits:
            families.setdefault(limit.rule, []).append(limit)
        parts: list[str] = []
        for rule, members in sorted(families.items(), key=lambda item: item[0] == BOUNDS):
            examples = ", ".join(limit.element for limit in members[:2])
            if len(members) <= _MOST_NAMED:
                parts += map(self.limit, members)
            elif rule == BOUNDS:
                parts.append(f"the bounds of {len(members):,} variables ({examples}, ...)")
            else:
                parts.append(f"{len(members):,} of the constraints {rule} ({examples}, ...)")
        return listing(parts, most=12)

    def state(self, result: ModelResult, question: Question) -> str:
        states = dict.fromkeys(self.state_of(result, condition) for condition in question)
        return listing(list(states), most=4)

    def state_of(self, result: ModelResult, condition: Linear) -> str:
        return f"{condition.quantity} is {number(result.quantity(condition))}"

    def why(self, reason: Reason[ModelResult, Linear]) -> WhyText[ModelResult, Linear]:
        return ModelWhyText(reason)

    def changes(self, answer: Explanation[ModelResult, Linear]) -> list[str]:
        before, after = answer.results()
        objective = f"goes from {number(before.cost)} to {number(after.cost)}"
        if number(before.cost) == number(after.cost):
            objective = f"stays at {number(after.cost)}"
        lines = [f"With the change, {self.state(after, answer.question)}. The objective {objective}."]
        if moves := self.moves(self.case.market.moves(before, after, answer.question), answer.question):
            lines.append(f"The change would {moves}.")
        return lines

    def moves(self, moves: pd.Series, question: Question) -> str:
        """What falls most and what rises most, as in "lower x by 2, and raise y by 3"."""
        parts = []
        for verb, sizes in (("lower", -moves[moves < 0]), ("raise", moves[moves > 0])):
            ordered = sizes.sort_values(ascending=False, kind="stable").items()
            if named := [f"{name} by {self.size(str(name), size, question)}" for name, size in ordered]:
                parts.append(f"{verb} {listing(named, most=_MOST_NAMED)}")
        return ", and ".join(parts)

    def size(self, name: str, move: float, question: Question) -> str:
        return number(move)

    def within_gap(self, gap: str) -> str:
        return super().within_gap(gap) + " The gap is a share of the objective without its constant."

    def obstacle(self, obstacle: Obstacle[Linear], question: Question, inputs: Inputs, strict: bool) -> str:
        if obstacle.barrier is not Barrier.CONFLICT:
            return super().obstacle(obstacle, question, inputs, strict)
        conflict = f"conflicts with {self.by_family(obstacle.limits)}"
        if not obstacle.limits:
            conflict = "holds for no values that its variables can take"
        return f"No solution can meet it {self.allowed(inputs)}: '{question_text(question)}' {conflict}."

    @property
    def subject(self) -> str:
        return "The model" if self.case.name == "model" else f"The model {self.case.name}"

    def infeasible(self, conflict: Sequence[Limit]) -> str:
        if not conflict:
            return "a variable has no value within its domain."
        return f"these cannot all be kept: {self.by_family(conflict)}."


class ModelWhyText(WhyText[ModelResult, Linear]):
    text: ModelText

    def blame(self) -> str:
        reason = self.reason
        if not reason.limits:
            if reason.complete and not len(reason.market.case.source.droppable) and math.isfinite(reason.extra_cost):
                return f"{self.better()}: the model has no inequality constraint that could be to blame."
            return super().blame()
        sentence = f"The model would do as asked if it were not for {self.text.by_family(reason.limits)}."
        if not reason.complete and len(reason.limits) > 1:
            sentence += " Time ran out, so not all of these may matter."
        return sentence

    def forcing(self) -> str:
        reason = self.reason
        loss = f"Forcing it would worsen the objective by {'about ' if reason.gap else ''}{number(reason.extra_cost)}."
        moves = self.text.moves(reason.moves, reason.question)
        return f"{loss} It would {moves}." if moves else loss

    def all_limits(self) -> str:
        return "its inequality constraints"
