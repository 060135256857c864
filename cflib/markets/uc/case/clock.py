"""When a fleet's periods are, and how sentences name them. Periods count from 1."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from cflib.markets.power.times import DAY_MINUTES
from cflib.wording import ranges, runs

_MOST_TIMED_RUNS = 4
_MOST_DATED_RUNS = 2
_NO_YEAR = 1900  # what pandas gives to a time that has no date


class Moment(NamedTuple):
    """What the clock on the wall shows."""

    day: date | int  # where there are no dates, days count from 1
    minutes: int  # after midnight

    @property
    def day_text(self) -> str:
        return f"day {self.day}" if isinstance(self.day, int) else self.day.isoformat()

    @property
    def time_text(self) -> str:
        return f"{self.minutes // 60:02}:{self.minutes % 60:02}"


@dataclass(frozen=True)
class Clock:
    """A period's time is its stamp. Without stamps, the first period starts at midnight, and its time is its end."""

    periods: int
    step_minutes: int = 60
    stamps: tuple[pd.Timestamp, ...] = ()
    stamps_at_end: bool = False

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def noun(self) -> str:
        return "hour" if self.step_minutes == 60 else "period"

    @property
    def shows_times(self) -> bool:
        """The number of an hour that has no stamp is its time already."""
        return bool(self.stamps) or self.step_minutes != 60

    @property
    def marks_ends(self) -> bool:
        """Whether a period's time is its end, and not its start."""
        return self.stamps_at_end or not self.stamps

    @cached_property
    def moments(self) -> tuple[Moment, ...]:
        """By period. Without stamps, a day ends at 24:00."""
        if self.stamps:
            return tuple(Moment(_day(stamp), 60 * stamp.hour + stamp.minute) for stamp in self.stamps)
        last_minutes = (divmod(period * self.step_minutes - 1, DAY_MINUTES) for period in range(1, self.periods + 1))
        return tuple(Moment(day + 1, minute + 1) for day, minute in last_minutes)

    @property
    def has_several_days(self) -> bool:
        """Neither a day of 25 hours nor 24 hours that pass a midnight count as several."""
        return self.periods * self.step_minutes > DAY_MINUTES and self.moments[0].day != self.moments[-1].day

    def time(self, period: int) -> str:
        """Such as 08:00, after its day if there are several. A question may name the period so."""
        moment = self.moments[period - 1]
        return f"{moment.day_text} {moment.time_text}" if self.has_several_days else moment.time_text

    def times(self, periods: int | Iterable[int]) -> str:
        """Such as '07:30 to 08:30, 12:00', cut short if it is long."""
        found = runs(_listed(periods))
        most = _MOST_DATED_RUNS if self.has_several_days else _MOST_TIMED_RUNS
        texts = [self._span(first, last) for first, last in found[:most]]
        if len(found) > most:
            texts.append("...")
        return ", ".join(texts)

    def numbers(self, periods: int | Iterable[int]) -> str:
        """Such as '6-8,12' or '15-17 (07:30 to 08:30)', to follow 'at'."""
        listed = _listed(periods)
        return f"{ranges(listed)} ({self.times(listed)})" if self.shows_times and listed else ranges(listed)

    def name(self, periods: int | Iterable[int]) -> str:
        """Such as 'hour 8', 'hours 6-8,12' or 'period 16 (08:00)'."""
        listed = _listed(periods)
        noun = self.noun if len(listed) == 1 else f"{self.noun}s"
        return f"{noun} {self.numbers(listed)}"

    def __str__(self) -> str:
        """Such as '24 hours' or '48 periods of 30 minutes (24 hours)'."""
        hours = _count(self.periods * self.step_hours, "hour")
        if self.step_minutes == 60:
            return hours
        return f"{_count(self.periods, 'period')} of {_count(self.step_minutes, 'minute')} ({hours})"

    @cached_property
    def as_json(self) -> str:
        """For the `attrs` of a Series, which pandas copies at every operation and writes to files."""
        return json.dumps([self.periods, self.step_minutes, [s.isoformat() for s in self.stamps], self.stamps_at_end])

    @classmethod
    def from_json(cls, text: str) -> Clock:
        periods, step_minutes, stamps, at_end = json.loads(text)
        return cls(periods, step_minutes, tuple(map(pd.Timestamp, stamps)), at_end)

    def _span(self, first: int, last: int) -> str:
        if first == last:
            return self.time(first)
        start, end = self.moments[first - 1], self.moments[last - 1]
        return f"{self.time(first)} to {end.time_text if start.day == end.day else self.time(last)}"


def _day(stamp: pd.Timestamp) -> date | int:
    return stamp.day_of_year if stamp.year == _NO_YEAR else stamp.date()


def _listed(periods: int | Iterable[int]) -> list[int]:
    return sorted(map(int, periods)) if isinstance(periods, Iterable) else [int(periods)]


def _count(count: float, noun: str) -> str:
    return f"{count:.5g} {noun}" if count == 1 else f"{count:.5g} {noun}s"
