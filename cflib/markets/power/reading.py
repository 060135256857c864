"""From a question as it was typed to conditions on one market, with a note on each choice made for the user."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from lark import Token

from cflib.errors import CflibError, find_name
from cflib.markets.power.case import C, R
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question
from cflib.markets.power.grammar import Wish, wishes
from cflib.markets.power.merit import by_hour, in_merit, not_skipped, output_levels
from cflib.markets.power.parser import as_question
from cflib.markets.power.thresholds import step, tidy
from cflib.markets.power.words import words
from cflib.types import Floats, Given, Key
from cflib.wording import number

MAX_PHRASE_CHARACTERS = 500  # the exact form may be longer

T = TypeVar("T", Output, Flow, Price)


class Reading(ABC, Generic[R, C]):
    """Turns wishes into conditions, and collects the notes. The arguments are those of `Market.understand`."""

    def __init__(self, case: C, factual: Callable[[], R], mutable: Collection[Key]) -> None:
        self.case = case
        self.market = case.market
        self.mutable = mutable
        self.step_mw = step(case.scale.mw)
        self.notes: list[str] = []
        self._solve = factual

    @abstractmethod
    def names(self) -> list[str]:
        """All that a question may hold."""

    @abstractmethod
    def generators(self) -> list[str]:
        """The units that have a place in the merit order."""

    @abstractmethod
    def hours(self, wish: Wish) -> tuple[int, ...]: ...

    @abstractmethod
    def ends(self, wish: Wish, hours: tuple[int, ...]) -> tuple[str, str]:
        """Of a flow, as `Flow` takes them."""

    @abstractmethod
    def switched(self, name: str, on: bool, hours: tuple[int, ...]) -> Condition: ...

    @abstractmethod
    def maximum(self, name: str, hour: int) -> float:
        """Or an error, for what has no full output, such as a store."""

    @abstractmethod
    def nearest_forms(self, typed: list[Token]) -> list[Condition]:
        """The exact forms nearest to a question that was refused."""

    def units(self) -> list[str]:
        """What can be asked for an output."""
        return self.generators()

    def congestion(self, wish: Wish) -> list[Condition]:
        raise CflibError("'Congested' is for DC grids without outages: name a flow in MW.")

    def where_skipped(self, periods: pd.Index, were_named: bool) -> str:
        """What goes before the unit's name in the note."""
        return ""

    def warnings(self, question: Given) -> tuple[str, ...]:
        return ()

    @cached_property
    def factual(self) -> R:
        return self._solve()

    def understand(self, question: Given) -> tuple[Question, tuple[str, ...]]:
        """The exact form comes first, if it fits the case."""
        exact = None
        try:
            exact = as_question(question)
            return self.market.resolve(exact), self.warnings(question)
        except CflibError as error:
            if not isinstance(question, str) or len(question) > MAX_PHRASE_CHARACTERS:
                raise
            reason = str(error) if exact else f"Cannot read the question {question!r}."
        typed = words(question, self.names())
        try:
            if found := wishes(typed):
                conditions = self.market.resolve(tuple(each for wish in found for each in self.conditions(wish)))
                return conditions, (*dict.fromkeys(self.notes), *self.warnings(question))
        except CflibError as error:
            if type(error) is not CflibError:  # the market's failure, not the question's
                raise
            reason = str(error)
        *forms, last = (f"'{form}'" for form in self.nearest_forms(typed))
        raise CflibError(f"{reason} The nearest forms for {self.case.name} are {', '.join(forms)} and {last}.")

    def conditions(self, wish: Wish) -> list[Condition]:
        hours = self.hours(wish)
        if wish.subject == "price" and wish.levels:
            if hours:
                raise CflibError("A price has no hours: it needs a DC grid.")
            return [*self.compared(wish, lambda sense, level: Price(wish.names[0], sense, level))]
        if wish.subject in ("line", "unit") and wish.state in ("congested", "uncongested"):
            return self.congestion(wish)
        if wish.subject == "flow" and wish.levels:
            return [*self.of_flow(wish, hours)]
        if wish.subject != "unit":
            raise CflibError("A price or a flow is compared with a number; a line is congested or not.")
        return self.of_unit(wish, hours)

    def of_unit(self, wish: Wish, hours: tuple[int, ...]) -> list[Condition]:
        name = find_name(wish.names[0], self.units(), "unit")
        if wish.levels:
            outputs = self.compared(wish, lambda sense, level: Output(name, sense, level, hours))
            also_on = wish.running and hours and wish.state in ("<=", "<", "below")
            return [Commitment(name, True, hours), *outputs] if also_on else [*outputs]
        if wish.state in ("on", "off"):
            return [self.switched(name, wish.state == "on", hours)]
        if wish.state == "not skipped" and name in self.generators():
            return self.not_skipped(name, hours)
        if wish.state not in ("full", "not full"):
            raise no_output_named(name)
        maxima = {hour: self.maximum(name, hour) for hour in hours or (0,)}
        self.require_fixed("capacity", [name])
        sense, short = (">=", 0.0) if wish.state == "full" else ("<=", self.step_mw)
        self.notes.append(f"The threshold is the maximum of {name}{f' less {number(short)} MW' if short else ''}.")
        return output_levels(name, sense, {hour: mw - short for hour, mw in maxima.items()})

    def of_flow(self, wish: Wish, hours: tuple[int, ...]) -> list[Flow]:
        """A line that is named without a direction is asked about the size of its flow, which is never below 0."""
        start, end = self.ends(wish, hours)
        by_size = not wish.directed and min(wish.levels) >= 0 and max(wish.levels) > 0
        flows = self.compared(wish, lambda sense, level: Flow(start, end, sense, level, hours), by_size)
        if not by_size:
            way = f"from bus {start} to bus {end}" if end else f"in the direction of line {start}"
            self.notes.append(f"The flow counts {way}, and is negative the other way.")
            return flows
        if all(flow.sense == "<=" or flow.mw == 0 for flow in flows):
            self.notes.append("No direction is named, so the limit on the flow holds both ways.")
            return [flows[-1], _mirrored(flows[-1])]
        self.notes.append("No direction is named, so the flow is asked for in the direction in which it runs now.")
        forward = self.now(flows[0]) > -self.step_mw / 2
        if not hours:
            return flows if forward.all() else [replace(flow, from_bus=end, to_bus=start) for flow in flows]
        along, against = (tuple(compress(hours, way)) for way in (forward, ~forward))
        conditions = [replace(flow, hours=along) for flow in flows if along]
        return conditions + [_mirrored(replace(flow, hours=against)) for flow in flows if against]

    def compared(self, wish: Wish, make: Callable[[str, float], T], by_size: bool = False) -> list[T]:
        if wish.state == "between":
            return [make(">=", wish.levels[0]), make("<=", wish.levels[1])]
        (level,), price = wish.levels, wish.subject == "price"
        sense, way = (">=", 1) if wish.state in (">=", ">", "above") else ("<=", -1)
        # Prices rest on bids, which are the round numbers that people type, so there 'above' always leaves it out.
        is_loose = wish.state in ("above", "below") and not price
        if wish.state == sense or (is_loose and not self.sits_on(make(sense, level), level, by_size)):
            return [make(sense, level)]
        size, unit = (step(self.case.scale.price), "$/MWh") if price else (self.step_mw, "MW")
        side = "Above" if way > 0 else "Below"
        self.notes.append(f"{side} {number(level)} {unit} is read as at least {number(size)} {unit} {side.lower()} it.")
        return [make(sense, tidy(level + way * size))]

    def sits_on(self, condition: Condition, level: float, by_size: bool) -> bool:
        """Whether the factual market is on the threshold, in any of the hours."""
        mw = self.now(condition)
        return bool(np.any(abs((abs(mw) if by_size else mw) - level) < self.step_mw / 2))

    def now(self, condition: Condition) -> Floats:
        """What the condition is about in the factual market, in each of its hours."""
        (asked,) = self.market.resolve((condition,))
        return self.market.quantities(self.factual, asked)

    def not_skipped(self, name: str, hours: tuple[int, ...]) -> list[Condition]:
        due = in_merit(self.factual)[name]
        short = (due - by_hour(self.factual)[name]).loc[list(hours or due.index)]
        if not (short > 0).any():
            raise CflibError(
                f"{name} is not short of its merit: taking the cheapest bids first would give it no more. "
                f"To ask for more all the same, name the MW, as in '{name} at least ...'."
            )
        due = due.loc[short.index[short > 0] if hours else [short.idxmax()]]
        conditions = not_skipped(self.factual, name, due)
        off = [isinstance(condition, Commitment) for condition in conditions]
        aim = "takes over the output of dearer units, as far as it is in merit"
        if all(off):
            aim = "is on"
        elif any(off):
            aim = f"is on or, if it is on already, {aim}"
        where = self.where_skipped(due.index, bool(hours))
        self.notes.append(f"The question is read as the wish that {where}{name} {aim}.")
        return conditions

    def require_fixed(self, kind: str, names: list[str]) -> None:
        if any((kind, name) in self.mutable for name in names):
            raise CflibError(f"The limit of {names[0]} may itself change under vary='{kind}': freeze it, or name MW.")


def no_output_named(name: str) -> CflibError:
    return CflibError(f"Name the output that {name} should have.")


def _mirrored(flow: Flow) -> Flow:
    """The same condition on a flow that runs the other way."""
    return replace(flow, sense="<=" if flow.sense == ">=" else ">=", mw=0.0 - flow.mw)
