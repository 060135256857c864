"""Periods that are numbered within their day, as in settlement period 17 of 31 March."""

from __future__ import annotations

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.dates import ZONES, zone_of_day
from cflib.markets.uc.case.stamps import DAY, HOUR, MINUTE

_STEPS = 60, 30, 20, 15, 10, 5, 1
_BRITAIN = "Europe/London"


def numbered_stamps(
    days: pd.DatetimeIndex, numbers: list[int], counter: str, half_hours: bool, stated: int | None, table: object
) -> tuple[pd.DatetimeIndex, int, tuple[str, ...]]:
    """The local time at which each period starts, the step, and a note if the step had to be assumed.

    Args:
        counter: "hour" or "period", by the label of the numbers.
        half_hours: whether that label speaks of settlement periods or half hours.
        stated: the step of the fleet, if it has one.
    """
    passed = pd.Series(numbers) - (0 if min(numbers) == 0 else 1)
    counts = passed.groupby(days).max() + 1
    step, notes = _hour(counts, stated) if counter == "hour" else _step(counts, half_hours, stated, table)
    elapsed = pd.to_timedelta(passed.to_numpy() * step, unit="min")
    starts = pd.Series(days + elapsed)
    for day, count in counts.items():
        if zone := _changing_zone(day, count * step * MINUTE, half_hours):
            starts[days == day] = (day.tz_localize(zone) + elapsed[days == day]).tz_localize(None)
    return pd.DatetimeIndex(starts), step, notes


def _hour(counts: pd.Series, stated: int | None) -> tuple[int, tuple[str, ...]]:
    """More hours than a day has may run on from its date, or be shorter periods under the wrong label."""
    if counts.max() <= 25:
        return 60, ()
    return (stated, ()) if stated else (60, (assumed_hours(),))


def _step(counts: pd.Series, half_hours: bool, stated: int | None, table: object) -> tuple[int, tuple[str, ...]]:
    """A whole day tells the step. Part of one does not."""
    most = int(counts.max())
    filling = [step for step in _STEPS if most * step in (23 * 60, 24 * 60, 25 * 60)]
    if filling and (len(counts) > 1 or most > 25) and not (stated and len(counts) == 1 and most * stated <= 25 * 60):
        return filling[0], ()
    if known := stated or (30 if half_hours else None):
        return known, ()
    if most > 25:
        raise CflibError(
            f"{table} numbers its periods up to {most}, which fills no day at any usual step. Give their length in "
            "minutes with --step, or cflib.load(case, step=...)."
        )
    return 60, () if filling else (assumed_hours(),)


def assumed_hours() -> str:
    return "The demand's periods are taken as hours. If they are shorter, give their minutes with --step or step=."


def _changing_zone(day: pd.Timestamp, length: pd.Timedelta, half_hours: bool) -> str | None:
    """Where the clocks change so that the periods fill this day. Settlement periods are British if they can be."""
    zones = (_BRITAIN, *ZONES) if half_hours else ZONES
    if abs(length - DAY) == HOUR:
        return zone_of_day(day, length, zones)
    return _BRITAIN if half_hours and length < DAY else None
