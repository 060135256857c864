"""The periods that dates and times of day name."""

from __future__ import annotations

import re
from datetime import date, timedelta

from cflib.errors import CflibError
from cflib.markets.power.times import MONTH, MONTHS, Time
from cflib.markets.uc.case.clock import DAY_MINUTES, Clock, Moment
from cflib.wording import listing


def period_at(clock: Clock, time: Time, owner: str) -> int:
    """The one period of the owner's clock that the time names."""
    found = _periods_at(clock, time, owner)
    if not found:
        raise _no_period(clock, time, owner)
    if len(found) > 1:
        raise _several(clock, time.typed, [(period, period) for period in found], owner)
    return found[0]


def periods_between(clock: Clock, first: Time, last: Time, owner: str) -> range:
    """Both ends count. A range may also start where the first period starts, and end where the last one ends."""
    starts, ends = _periods_at(clock, first, owner), _periods_at(clock, last, owner)
    if clock.marks_ends:
        if _is_at(clock, first, _moved(clock.moments[0], -clock.step_minutes), owner):
            starts.insert(0, 1)
    elif _is_at(clock, last, _as_end(_moved(clock.moments[-1], clock.step_minutes)), owner):
        ends.append(clock.periods)
    for time, found in ((first, starts), (last, ends)):
        if not found:
            raise _no_period(clock, time, owner)
    pairs = sorted({(start, end) for start in starts for end in ends if start <= end})
    if not pairs:
        raise CflibError("A range of times starts with the earlier one.")
    if len(pairs) > 1:
        raise _several(clock, f"{first.typed} to {last.typed}", pairs, owner)
    return range(pairs[0][0], pairs[0][1] + 1)


def periods_on(clock: Clock, typed: str, owner: str) -> list[int]:
    """Those of one day."""
    day = _find_day(clock, typed, owner)
    return [period for period, own in enumerate(_own_days(clock), 1) if own == day]


def _periods_at(clock: Clock, time: Time, owner: str) -> list[int]:
    """A midnight is 24:00 of one day and 00:00 of the next, as far as the fleet has those days."""
    day = time.day and _find_day(clock, time.day, owner)
    minutes = (0, DAY_MINUTES) if time.either_midnight else (time.minutes,)
    found = []
    for period, moment in enumerate(clock.moments, 1):
        names = [moment]
        if period > 1 or clock.marks_ends:
            names.append(_as_end(moment))
        if day:
            names.append(_moved(moment, 0))
        if any(name.minutes in minutes and day in (None, name.day) for name in names):
            found.append(period)
    return found


def _is_at(clock: Clock, time: Time, moment: Moment, owner: str) -> bool:
    return time.minutes == moment.minutes and (time.day is None or _find_day(clock, time.day, owner) == moment.day)


def _moved(moment: Moment, minutes: int) -> Moment:
    """So much later, with midnight as 00:00."""
    days, rest = divmod(moment.minutes + minutes, DAY_MINUTES)
    return Moment(moment.day + days if isinstance(moment.day, int) else moment.day + timedelta(days), rest)


def _as_end(moment: Moment) -> Moment:
    """With midnight as 24:00."""
    before = _moved(moment, -1)
    return Moment(before.day, before.minutes + 1)


def _own_days(clock: Clock) -> list[date | int]:
    """By period, the day that it lies in."""
    return [_as_end(moment).day if clock.marks_ends else moment.day for moment in clock.moments]


def _find_day(clock: Clock, typed: str, owner: str) -> date | int:
    own = list(dict.fromkeys(_own_days(clock)))
    days = list(dict.fromkeys([*own, clock.moments[-1].day]))
    text, numbers = typed.casefold(), list(map(int, re.findall(r"\d+", typed)))
    if text.startswith("day"):
        if not 1 <= numbers[0] <= len(days):
            raise CflibError(f"{owner} has no {typed}: its last is day {len(own)}.")
        return days[numbers[0] - 1]
    if isinstance(days[0], int):
        raise CflibError(f"{owner} has no dates. Its days count from 1, as in 'day 1 08:00'.")
    if name := re.search(MONTH, text):
        month, (day, *year) = MONTHS.index(name[0][:3]) + 1, numbers
    else:
        *year, month, day = numbers
    dates = [each for each in days if isinstance(each, date)]
    found = [each for each in dates if (each.month, each.day) == (month, day) and year in ([], [each.year])]
    if len(found) > 1:
        raise CflibError(f"{owner} has {typed} in more than one year. Give the year too.")
    if not found:
        raise CflibError(f"{owner} runs from {own[0]} to {own[-1]}, so it has no {typed}.")
    return found[0]


def _no_period(clock: Clock, time: Time, owner: str) -> CflibError:
    marked = "are stamped" if clock.stamps else "end"
    return CflibError(
        f"The {clock.noun}s of {owner} {marked} every {clock.step_minutes} minutes from {clock.time(1)} to "
        f"{clock.time(clock.periods)}; there is no {clock.noun} {time.typed}."
    )


def _several(clock: Clock, typed: str, readings: list[tuple[int, int]], owner: str) -> CflibError:
    numbers = listing([str(first) if first == last else f"{first}-{last}" for first, last in readings], most=4)
    days = {clock.moments[period - 1].day for reading in readings for period in reading}
    if len(days) == 1 and len({clock.moments[first - 1].minutes for first, _ in readings}) == 1:
        return CflibError(
            f"The clocks of {owner} go back, so {typed} fits {clock.noun}s {numbers}. Name the one you mean by number."
        )
    moment = clock.moments[readings[0][0] - 1]
    return CflibError(
        f"{owner} spans more than a day, so {typed} fits {clock.noun}s {numbers}. Name the one you mean by number, "
        f"or with its day, as in '{moment.day_text} {moment.time_text}'."
    )
