"""From a question as it was typed to conditions on one market, with a note on each choice made for the user."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache
from itertools import compress, pairwise
from typing import Any

import numpy as np

from cflib.answers.markets import market_kind
from cflib.errors import CflibError, find_name
from cflib.markets.dc.grid import Grid
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question
from cflib.markets.power.grammar import Wish, wishes
from cflib.markets.power.merit import by_hour, in_merit, not_skipped, output_levels
from cflib.markets.power.parser import as_question
from cflib.markets.power.thresholds import flow_limits, maximum, step, tidy
from cflib.markets.power.words import words
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.hours import hours_of
from cflib.questions.suggestions import nearest_forms
from cflib.types import Floats, Key
from cflib.wording import number

MAX_PHRASE_CHARACTERS = 500  # the exact form may be longer


def understand(
    case: Grid | Fleet,
    question: str | Condition | Iterable[Condition],
    solve: Callable[[], Any],
    mutable: Collection[Key] = (),
) -> tuple[Question, tuple[str, ...]]:
    """The conditions under the case's own names, and the notes. The exact form comes first, if it fits the case.

    Args:
        solve: gives the factual market. It is called at most once, and only if a threshold depends on it.
        mutable: the inputs that may change. A limit among them cannot serve as a threshold.
    """
    if isinstance(case, Fleet):
        case.require_demand()
    exact = None
    try:
        exact = as_question(question)
        return market_kind(case).resolve(case, exact), _not_hours(case, question)
    except CflibError as error:
        if not isinstance(question, str) or len(question) > MAX_PHRASE_CHARACTERS:
            raise
        reason = str(error) if exact else f"Cannot read the question {question!r}."
    typed, reading = words(question, _names(case)), _Reading(case, cache(solve), mutable)
    try:
        if found := wishes(typed):
            conditions = tuple(condition for wish in found for condition in reading.conditions(wish))
            return market_kind(case).resolve(case, conditions), (
                *dict.fromkeys(reading.notes),
                *_not_hours(case, question),
            )
    except CflibError as error:
        if type(error) is not CflibError:  # the market's failure, not the question's
            raise
        reason = str(error)
    *forms, last = (f"'{form}'" for form in nearest_forms(case, typed))
    raise CflibError(f"{reason} The nearest forms for {case.name} are {', '.join(forms)} and {last}.")


def _not_hours(case: Grid | Fleet, question: object) -> tuple[str, ...]:
    """A warning for 'hour 8' where a period is not an hour."""
    if not isinstance(case, Fleet) or case.step_minutes == 60 or not isinstance(question, str):
        return ()
    for before, word in pairwise(words(question, _names(case))):
        if before.type == "HOUR" and before.casefold().startswith("hour") and word.type == "NUMBER":
            return (f"A number names a period of {case.step_minutes} minutes, not an hour. A time is written 08:00.",)
    return ()


def _names(case: Grid | Fleet) -> list[str]:
    if isinstance(case, Fleet):
        return _units(case)
    lines = [k.name for k in case.lines if k.name != f"{case.buses[k.from_bus]}-{case.buses[k.to_bus]}"]
    return [*(unit.name for unit in case.units), *case.buses, *case.bus_aliases, *lines]


def _units(case: Grid | Fleet) -> list[str]:
    """What can be asked for an output."""
    names = [unit.name for unit in case.units]
    if isinstance(case, Grid):
        return names
    total = ["renewables"] * (bool(case.profiled) and "renewables" not in names)
    return [*names, *(store.name for store in case.storage), *total]


class _Reading:
    """Turns wishes into conditions, and collects the notes."""

    def __init__(self, case: Grid | Fleet, solve: Callable[[], Any], mutable: Collection[Key]) -> None:
        self.case, self.solve, self.mutable, self.step_mw = case, solve, mutable, step(case.scale.mw)
        self.notes: list[str] = []

    def conditions(self, wish: Wish) -> list[Condition]:
        case = self.case
        if isinstance(case, Grid) and (wish.spans or wish.all_day or wish.day):
            raise CflibError(f"{case.name} is a DC market of one hour, so hours do not apply.")
        hours = hours_of(case, wish, self.notes) if isinstance(case, Fleet) else ()
        if wish.subject == "price" and wish.levels:
            if hours:
                raise CflibError("A price has no hours: it needs a DC grid.")
            return self.compared(wish, lambda sense, level: Price(wish.names[0], sense, level))
        if wish.subject in ("line", "unit") and wish.state.endswith("congested"):
            return self.congestion(wish)
        if wish.subject == "flow" and wish.levels:
            return self.of_flow(wish, hours)
        if wish.subject != "unit":
            raise CflibError("A price or a flow is compared with a number; a line is congested or not.")
        if isinstance(case, Fleet) and not hours and wish.state != "not skipped":
            raise CflibError(f"In unit commitment a condition names its {case.clock.noun}s, from 1 to {case.hours}.")
        return self.of_unit(wish, find_name(wish.names[0], _units(case), "unit"), hours)

    def of_unit(self, wish: Wish, name: str, hours: tuple[int, ...]) -> list[Condition]:
        if wish.levels:
            also_on = wish.running and hours and (wish.state in ("<=", "<", "below"))
            outputs = self.compared(wish, lambda sense, level: Output(name, sense, level, hours))
            return [Commitment(name, True, hours), *outputs] if also_on else outputs
        if wish.state in ("on", "off") and hours:
            return [Commitment(name, wish.state == "on", hours)]
        unit = next((unit for unit in self.case.units if unit.name == name), None)
        if unit and wish.state == "not skipped":
            return self.not_skipped(name, hours)
        if unit is None or wish.state == "skipped" or np.max(unit.min_mw) < 0:
            raise CflibError(f"Name the output that {name} should have.")
        if wish.state in ("on", "off"):
            sense, mw = (">=", self.step_mw) if wish.state == "on" else ("<=", 0.0)
            self.notes.append(f"A DC market commits no units, so '{wish.state}' is an output {sense} {number(mw)} MW.")
            return [Output(name, sense, mw)]
        self.require_fixed("capacity", [name])
        sense, short = (">=", 0.0) if wish.state == "full" else ("<=", self.step_mw)
        self.notes.append(f"The threshold is the maximum of {name}{f' less {number(short)} MW' if short else ''}.")
        return output_levels(name, sense, {hour: maximum(unit, hour) - short for hour in hours or (0,)})

    def of_flow(self, wish: Wish, hours: tuple[int, ...]) -> list[Condition]:
        """A line that is named without a direction is asked about the size of its flow, which is never below 0."""
        if isinstance(self.case, Fleet) and not hours:
            raise CflibError(
                f"In unit commitment a flow names its {self.case.clock.noun}s, from 1 to {self.case.hours}."
            )
        start, end = self.ends(wish.names)
        by_size = not wish.directed and min(wish.levels) >= 0 and max(wish.levels) > 0
        flows: list[Any] = self.compared(wish, lambda sense, level: Flow(start, end, sense, level, hours), by_size)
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
        conditions: list[Condition] = [replace(flow, hours=along) for flow in flows if along]
        return conditions + [_mirrored(replace(flow, hours=against)) for flow in flows if against]

    def compared(self, wish: Wish, make: Callable[[str, float], Condition], by_size: bool = False) -> list[Condition]:
        if wish.state == "between":
            return [make(">=", wish.levels[0]), make("<=", wish.levels[1])]
        (level,), price = wish.levels, wish.subject == "price"
        sense, way = (">=", 1) if wish.state in (">=", ">", "above") else ("<=", -1)
        # Prices rest on bids, which are the round numbers that people type, so there 'above' always leaves it out.
        if wish.state == sense or (
            wish.state.isalpha() and not price and not self.sits_on(make(sense, level), level, by_size)
        ):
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
        asked = market_kind(self.case).resolve(self.case, (condition,))[0]
        return np.atleast_1d(self.solve().quantity(asked))

    def not_skipped(self, name: str, hours: tuple[int, ...]) -> list[Condition]:
        market = self.solve()
        due = in_merit(market)[name]
        short = (due - by_hour(market)[name]).loc[list(hours or due.index)]
        if not (short > 0).any():
            raise CflibError(
                f"{name} is not short of its merit: taking the cheapest bids first would give it no more. "
                f"To ask for more all the same, name the MW, as in '{name} at least ...'."
            )
        due = due.loc[short.index[short > 0] if hours else [short.idxmax()]]
        conditions = not_skipped(market, name, due)
        where = ""
        if isinstance(self.case, Fleet):
            where = f"at {self.case.clock.numbers(due.index)}, where it is skipped{'' if hours else ' most'}, "
        off = [isinstance(condition, Commitment) for condition in conditions]
        taking = "takes over the output of dearer units, as far as it is in merit"
        aim = "is on" if all(off) else f"is on or, if it is on already, {taking}" if any(off) else taking
        self.notes.append(f"The question is read as the wish that {where}{name} {aim}.")
        return conditions

    def ends(self, names: tuple[str, ...]) -> tuple[str, str]:
        """Of a flow, as `Flow` takes them."""
        if isinstance(self.case, Fleet):
            return names[0], "".join(names[1:])
        start, end, lines = _between(self.case, names)
        if len(lines) < np.count_nonzero(self.case.directions(start, end)):
            raise CflibError(f"Line {lines[0]} has a parallel one, and a flow is the sum between two buses.")
        return start, end

    def congestion(self, wish: Wish) -> list[Condition]:
        grid = self.case
        if not isinstance(grid, Grid) or grid.outages:
            raise CflibError("'Congested' is for DC grids without outages: name a flow in MW.")
        start, end, lines = _between(grid, wish.names)
        self.require_fixed("ratings", lines)
        low, high = flow_limits(grid, start, end, lines)
        limit = f"the rating of line {lines[0]}" if len(lines) == 1 else "the total at which a parallel line is full"
        if wish.state == "uncongested":
            self.notes.append(f"Not congested is read as {number(self.step_mw)} MW or more inside {limit}, both ways.")
            return [Flow(start, end, "<=", tidy(high - self.step_mw)), Flow(start, end, ">=", tidy(low + self.step_mw))]
        forward = self.solve().quantity(Flow(start, end, ">=", 0)) >= (low + high) / 2
        self.notes.append(f"Congested is read as at {limit}, in the direction in which it is nearer to that now.")
        return [Flow(start, end, ">=", tidy(high)) if forward else Flow(end, start, ">=", tidy(-low))]

    def require_fixed(self, kind: str, names: list[str]) -> None:
        if any((kind, name) in self.mutable for name in names):
            raise CflibError(f"The limit of {names[0]} may itself change under vary='{kind}': freeze it, or name MW.")


def _mirrored(flow: Flow) -> Flow:
    """The same condition on a flow that runs the other way."""
    return replace(flow, sense="<=" if flow.sense == ">=" else ">=", mw=0.0 - flow.mw)


def _between(grid: Grid, names: tuple[str, ...]) -> tuple[str, str, list[str]]:
    """The two buses and the lines that are meant, by two buses or by the name of one line."""
    if len(names) == 1 or "#" in names[1] and "-".join(names) in (line.name for line in grid.lines):
        lines = {line.name: line for line in grid.lines}
        line = lines[find_name("-".join(names), lines, "line")]
        return grid.buses[line.from_bus], grid.buses[line.to_bus], [line.name]
    flow: Any = market_kind(grid).resolve(grid, (Flow(names[0], names[1], ">=", 0),))[0]
    ways = grid.directions(flow.from_bus, flow.to_bus)
    return flow.from_bus, flow.to_bus, [line.name for line, way in zip(grid.lines, ways, strict=True) if way]
