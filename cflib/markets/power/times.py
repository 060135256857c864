"""Dates and times of day as people type them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from cflib.errors import CflibError

MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
MONTH = "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
MONTH += "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
_DAY = r"\d\d?(?![\d:])(?:st|nd|rd|th)?"
DAY_MINUTES = 24 * 60
_NOON = DAY_MINUTES // 2

DATE = rf"\d{{4}}-\d\d-\d\d|day \d{{1,3}}(?![\d:])|(?:{_DAY} (?:of )?{MONTH}|{MONTH} {_DAY})(?:,? \d{{4}})?"
TIME = r"\d\d?(?::\d\d)? ?[ap]\.?m\.?|\d\d?:\d\d(?::00)?|noon|midnight"
DATED_TIME = rf"(?:{DATE})(?:T|,? (?:at )?)(?:{TIME})|(?:{TIME}),? (?:on )?(?:{DATE})"


@dataclass(frozen=True)
class Time:
    typed: str
    minutes: int  # after midnight; 24:00 is the end of the day
    day: str | None = None  # as typed
    half_stated: bool = False  # by am, pm or 'noon'
    half_open: bool = False  # such as 1:00, which may be after noon if a time beside it says so
    either_midnight: bool = False  # the start of the day or its end

    def in_half(self, afternoon: bool) -> Time:
        return replace(self, minutes=self.minutes % _NOON + _NOON * afternoon, half_open=False)


def read_time(text: str) -> Time:
    """Of text that is a `TIME` or a `DATED_TIME`."""
    day, time = None, text.casefold()
    if dated := re.fullmatch(rf"(?P<day>{DATE})(?:t|,? (?:at )?)(?P<time>{TIME})", time) or re.fullmatch(
        rf"(?P<time>{TIME}),? (?:on )?(?P<day>{DATE})", time
    ):
        day, time = dated["day"], dated["time"]
    if time == "midnight":
        return Time(text, 0, day, either_midnight=True)
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?(?::00)? ?(?:([ap])\.?m\.?)?", time.replace("noon", "12pm"))
    if found:
        hour, half = int(found[1]), found[3]
        read = Time(text, 60 * hour + int(found[2] or 0), day)
        if half and 1 <= hour <= 12:
            return replace(read.in_half(half == "p"), half_stated=True)
        if not half and read.minutes <= DAY_MINUTES:
            return replace(read, half_open=1 <= hour <= 12 and not time.startswith("0"))
    raise CflibError(f"{text} is not a time of day.")


def as_range(first: Time, last: Time) -> tuple[Time, Time]:
    """What one end says about the half of the day holds for the other, if that makes the range the shorter."""
    one_day = None in (first.day, last.day) or first.day == last.day
    if one_day and first.half_open and last.half_stated:
        same_half = first.minutes % _NOON < last.minutes % _NOON
        first = first.in_half((last.minutes >= _NOON) == same_half)
    elif one_day and last.half_open and first.half_stated:
        same_half = first.minutes % _NOON < last.minutes % _NOON
        last = last.in_half((first.minutes >= _NOON) == same_half)
    if one_day and last.minutes == 0:
        last = replace(last, minutes=DAY_MINUTES)
    return (
        replace(first, day=first.day or last.day, either_midnight=False),
        replace(last, day=last.day or first.day, either_midnight=False),
    )
