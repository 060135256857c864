"""From the times and numbers in a question to the periods of a fleet."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from cflib.errors import CflibError
from cflib.markets.power.grammar import Wish
from cflib.markets.power.times import Time, as_range, read_time
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.times import period_at, periods_between, periods_on

Span = tuple[str, ...]  # one time or number as typed, or the two ends of a range


def hours_of(fleet: Fleet, wish: Wish, notes: list[str]) -> tuple[int, ...]:
    """The periods of the wish, if it names any. Ranges include both ends."""
    clock, to_opposite = fleet.clock, wish.negated and wish.state != "not skipped"
    if wish.all_day or (wish.day and not wish.spans):
        if to_opposite:
            raise CflibError("The opposite of 'all day' may be every hour or just one: name the hours that you want.")
        return _whole_day(fleet, wish.day, notes)
    spans = [_with_half_of_day(span) for span in wish.spans]
    numbered = {_is_number(end) for span in spans for end in span}
    if len(numbered) > 1 or (wish.day and True in numbered):
        raise CflibError(f"The question mixes clock times or days with the numbers of {clock.noun}s.")
    if False in numbered:
        periods = sorted(set(_by_time(fleet, spans, wish.day)))
        typed = ", ".join(" to ".join(span) for span in wish.spans)
        notes.append(f"{typed} is read as {clock.name(periods)}.")
    else:
        periods = sorted({period for span in spans for period in _by_number(fleet, span)})
    if to_opposite and len(periods) > 1:
        notes.append(f"The opposite is asked for in each of the {clock.name(periods)}, not just in one.")
    return tuple(periods)


def _whole_day(fleet: Fleet, day: str | None, notes: list[str]) -> tuple[int, ...]:
    clock = fleet.clock
    if day is None:
        if clock.has_several_days:
            example = f"all day on {clock.moments[0].day_text}"
            raise CflibError(
                f"{fleet.name} spans more than a day. Name one, as in '{example}', or {clock.noun}s 1-{fleet.hours}."
            )
        return tuple(range(1, fleet.hours + 1))
    if not (periods := periods_on(clock, day, fleet.name)):
        raise CflibError(f"{fleet.name} ends as {day} begins.")
    notes.append(f"{day} is read as {clock.name(periods)}.")
    return tuple(periods)


def _is_number(typed: str) -> bool:
    return bool(re.fullmatch(r"[\d.]+(?:e[-+]?\d+)?", typed, re.I))


def _with_half_of_day(span: Span) -> Span:
    """In 6-9pm, the 6 is a time. In 11-2pm it may be a period's number, and stays one."""
    numbers = [end for end in span if _is_number(end)]
    if len(span) == 1 or len(numbers) != 1 or not re.fullmatch(r"[1-9]|1[0-2]", numbers[0]):
        return span
    timed = tuple(f"{end}:00" if _is_number(end) else end for end in span)
    first, last = map(read_time, timed)
    noon = 12 * 60
    return timed if (first.half_stated or last.half_stated) and first.minutes % noon < last.minutes % noon else span


def _by_number(fleet: Fleet, span: Span) -> range:
    noun = fleet.clock.noun
    for typed in span:
        if not typed.isdecimal() or not 1 <= int(typed) <= fleet.hours:
            raise CflibError(f"{fleet.name} has {noun}s 1 to {fleet.hours}; there is no {noun} {typed}.")
    if int(span[0]) > int(span[-1]):
        raise CflibError(f"A range of {noun}s starts with the earlier one.")
    return range(int(span[0]), int(span[-1]) + 1)


def _by_time(fleet: Fleet, spans: list[Span], day: str | None) -> Iterable[int]:
    read = [tuple(map(read_time, span)) for span in spans]
    read = [as_range(*times) if len(times) == 2 else times for times in read]
    every = [time for times in read for time in times]
    if any(time.half_stated and "noon" not in time.typed.casefold() for time in every):
        for time in (time for time in every if time.half_open):
            raise CflibError(f"Beside times with am or pm, {time.typed} may be either: say which.")
    days = {time.day for time in every if time.day} | ({day} if day else set())

    def dated(time: Time) -> Time:
        """One day serves all the times."""
        if time.day is None and len(days) > 1:
            raise CflibError(f"The question names several days, so give {time.typed} its own.")
        return replace(time, day=time.day or min(days, default=None))

    for times in read:
        if len(times) == 1:
            yield period_at(fleet.clock, dated(times[0]), fleet.name)
        else:
            yield from periods_between(fleet.clock, dated(times[0]), dated(times[1]), fleet.name)
