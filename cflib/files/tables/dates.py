"""Dates and times of day as operators and spreadsheets write them.

A cell is split into its date, time and zone, because pandas reads neither 24:00 nor an interval, and would guess
whether the day or the month comes first. pandas then reads the dates.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timezone
from functools import lru_cache

import pandas as pd

from cflib.files.tables.sheets import folded
from cflib.markets.uc.case.stamps import DAY, all_zones

# The zones that are tried first, where a table shows that the clocks change and does not say whose.
ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Halifax", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d)"
_MARK = r"(?:[-/]|\. ?)"
_DATE = "|".join(
    (
        rf"\d{{4}}{_MARK}(?:\d\d?|{_MONTH}){_MARK}\d\d?\.?",
        r"\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]",
        rf"\d\d?{_MARK}\d\d?{_MARK}{_YEAR}\.?",
        rf"{_DAY}\.?[-/ ]?{_MONTH}[-/ ,]*{_YEAR}",
        rf"{_MONTH}[-/ ]{_DAY}[-/ ,]+{_YEAR}",
        r"(?:19|20)\d\d[01]\d[0-3]\d",
    )
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?: ?(?:utc|gmt)?(?P<offset>[-+]\d\d?(?::?\d\d)?)|,? ?\(?(?P<zone>z|utc|[a-z]{1,4}t|[a-z]+ time|uhr)\)?)?"
_DATED = re.compile(rf"{_WEEKDAY}(?P<date>{_DATE})(?:(?:,? (?:at )?|[t_:]){_TIME}{_ZONE})?")
_UNDATED = re.compile(rf"(?:(?P<days>\d{1, 3}) days?,? )?(?=\d\d?(?::| ?[ap]\.?m)){_TIME}{_ZONE}")
_INTERVAL = re.compile(r" (?:[-\u2013]|to) |\u2013|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-|(?<=^\d\d:\d\d:\d\d)-")

_CERTAIN = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d")
_DAY_FIRST = "%d %m %Y", "%d %m %y"
_MONTH_FIRST = "%m %d %Y", "%m %d %y"


@dataclass(frozen=True)
class Moment:
    """What a cell says of a time. An interval is its start, with the date of its end."""

    date: str = ""
    seconds: int | None = None  # after midnight
    offset: int | None = None  # seconds ahead of UTC
    twelve_hours: bool = False
    end_date: str = ""


@lru_cache(maxsize=4096)
def moment_of(cell: str) -> Moment | None:
    """None if the cell is no date, time of day or interval."""
    if len(cell) > 100:
        return None
    start, *rest = (_single(part) for part in _INTERVAL.split(folded(cell).removeprefix("'"), maxsplit=1))
    if start is None or not rest:
        return start
    return None if rest[0] is None else replace(start, end_date=rest[0].date)


def _single(text: str) -> Moment | None:
    found = _DATED.fullmatch(text) or _UNDATED.fullmatch(text)
    if not found:
        return None
    part = found.groupdict(default="")
    if not part["hour"]:
        return Moment(part["date"])
    hour = int(part["hour"])
    if hour > (12 if part["half"] else 24):
        return None
    if part["half"]:
        hour = hour % 12 + (12 if part["half"] == "p" else 0)
    hour += 24 * int(part.get("days") or 0)
    second = round(float(part["second"].replace(",", ".") or 0))  # a spreadsheet's times are a little off
    seconds = 3600 * hour + 60 * int(part["minute"] or 0) + second
    return Moment(part.get("date", ""), seconds, _offset(part["offset"], part["zone"]), bool(part["half"]))


def _offset(written: str, zone: str) -> int | None:
    """Other zones' abbreviations mean different things in different countries, so such a time is taken as local."""
    if not written:
        return 0 if zone in ("z", "utc") else None
    digits = written[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    seconds = 3600 * int(hours) + 60 * int(minutes)
    return -seconds if written[0] == "-" else seconds


def read_dates(texts: Iterable[str], day_first: bool) -> dict[str, pd.Timestamp]:
    """Each text that is a date in this reading. No one writes the month first with dots."""
    written = pd.Series(sorted(set(texts) - {""}), dtype=object)
    spaced = written.map(_spaced).astype(object)
    dates = pd.Series(pd.NaT, written.index, dtype="datetime64[s]")
    for form in (*_CERTAIN, *_DAY_FIRST, *_MONTH_FIRST):
        unread = dates.isna()
        if form not in _CERTAIN:
            unread &= (written.str.contains(".", regex=False) | day_first) == (form in _DAY_FIRST)
        if unread.any():
            dates[unread] = pd.to_datetime(spaced[unread], format=form, errors="coerce")
    plausible = dates.dt.year.between(1900, 2200)
    return dict(zip(written[plausible], dates[plausible], strict=True))


def _spaced(date: str) -> str:
    if date.isdigit():
        return f"{date[:4]} {date[4:6]} {date[6:]}"
    return " ".join(re.findall(r"\d+|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", date))


def moment_of_number(number: float) -> Moment | None:
    """A number under the label of a date: 20240131, a spreadsheet's count of days, or Unix time in s or ms."""
    if 2e4 < number < 8e4:
        return moment_of(str((pd.Timestamp("1899-12-30") + number * DAY).round("min")))
    if 1e8 < number < 4e9 or 3e11 < number < 4e12:
        return moment_of(str(pd.Timestamp(number, unit="s" if number < 4e9 else "ms", tz="UTC")))
    return moment_of(f"{number:.0f}") if 1.9e7 < number < 2.1e7 else None


def in_zone(local: pd.DatetimeIndex, offsets: pd.TimedeltaIndex) -> pd.DatetimeIndex:
    """Local times and their offsets from UTC, in a zone that shows them as written; or else at the first offset."""
    utc = (local - offsets).tz_localize("UTC")
    if offsets.nunique() > 1:
        for zone in (*ZONES, *all_zones()):
            if (utc.tz_convert(zone).tz_localize(None) == local).all():
                return utc.tz_convert(zone)
    return utc.tz_convert(timezone(offsets[utc.argmin()].to_pytimedelta()))


def zone_of_day(day: pd.Timestamp, length: pd.Timedelta, zones: Iterable[str] = ZONES) -> str | None:
    """A zone in which the day has this length."""
    return next((zone for zone in zones if (day + DAY).tz_localize(zone) - day.tz_localize(zone) == length), None)
