"""From the times in a question to the hours of a fleet."""

from __future__ import annotations

import re

from cflib.cases.fleet import Fleet
from cflib.errors import CflibError
from cflib.questions.conditions import hours_text
from cflib.questions.grammar import Wish

_DAY_MINUTES = 24 * 60


def _period_at(fleet: Fleet, minutes: int) -> float:
    """The period that a clock time names, so many minutes after midnight: 08:00 is hour 8, as in the paper."""
    return minutes / 60


def hours_of(fleet: Fleet, wish: Wish, notes: list[str]) -> tuple[int, ...]:
    """The hours of the wish, if it names any. Ranges include both ends."""
    spans = [_with_half_of_day(*span) for span in wish.spans]
    by_clock = {not re.fullmatch(r"[\d.]+", time) for span in spans for time in span}
    if (wish.all_day or True in by_clock) and fleet.hours > _period_at(fleet, _DAY_MINUTES):
        raise CflibError(f"{fleet.name} spans more than a day, so name its hours by number, from 1 to {fleet.hours}.")
    if wish.all_day:
        if wish.negated and wish.state != "not skipped":
            raise CflibError("The opposite of 'all day' may be every hour or just one: name the hours that you want.")
        return tuple(range(1, fleet.hours + 1))
    if len(by_clock) > 1:
        raise CflibError("The question mixes clock times with the numbers of hours.")
    ends = [(_hour(fleet, first), _hour(fleet, last)) for first, last in spans]
    if any(first > last for first, last in ends):
        raise CflibError("A range of hours starts with the earlier one.")
    hours = tuple(sorted({hour for first, last in ends for hour in range(first, last + 1)}))
    if True in by_clock:
        typed = ", ".join(first if first == last else f"{first} to {last}" for first, last in spans)
        notes.append(f"{typed} is read as hour{'s' * (len(hours) > 1)} {hours_text(hours)}.")
    if wish.negated and len(hours) > 1 and wish.state != "not skipped":
        notes.append(f"The opposite is asked for in each of the hours {hours_text(hours)}, not just in one.")
    return hours


def _with_half_of_day(first: str, last: str) -> tuple[str, str]:
    """6-9pm starts at 6pm."""
    end = re.fullmatch(r"(\d+) ?([ap]\.?m\.?)", last, re.I)
    shares = end and first.isdecimal() and int(first) <= 12 and int(first) % 12 < int(end[1]) % 12
    return (first + end[2], last) if end and shares else (first, last)


def _hour(fleet: Fleet, time: str) -> int:
    hour = float(time) if re.fullmatch(r"\d+", time) else _period_at(fleet, _minutes(time))
    if hour % 1 or not 1 <= hour <= fleet.hours:
        raise CflibError(f"{fleet.name} has hours 1 to {fleet.hours}; there is no hour {time}.")
    return int(hour)


def _minutes(time: str) -> int:
    """After midnight; 0, which is in no period, if it is no time of day."""
    found = re.fullmatch(r"(\d+)(?::([0-5]\d))? ?(?:([ap])\.?m\.?)?", time.casefold().replace("noon", "12pm"))
    if not found or (found[3] and not 1 <= int(found[1]) <= 12):
        return 0
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    return 60 * hour + int(found[2] or 0)
