"""Time stamps: their order, their step, and the days on which the clocks change."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import TypeVar
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from cflib.errors import CflibError

Table = TypeVar("Table", pd.Series, pd.DataFrame)

HOUR = pd.Timedelta(hours=1)
MINUTE = pd.Timedelta(minutes=1)
DAY = pd.Timedelta(days=1)
NO_DATE = pd.Timestamp("1900-01-01")  # stands in where a table has times of day and no date
END = "end"  # the name of an index whose stamps are known to mark the ends of their periods


def is_stamped(table: object) -> bool:
    return isinstance(table, pd.Series | pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)


def in_time_order(table: Table) -> Table:
    """The table from its earliest row to its latest, with a DatetimeIndex. Uneven stamps are refused.

    Stamps without a zone may skip or repeat an hour where clocks do. They stay as they are written, so the result's
    index can have a stamp twice and need not be sorted. A period's stamp is its start.
    """
    stamps = _as_stamps(table.index)
    order = _order(stamps)
    _even_step(stamps[order])
    return table.set_axis(stamps).iloc[order]


def step_minutes(index: pd.DatetimeIndex | pd.PeriodIndex) -> int | None:
    """The minutes from each stamp to the next, in whatever order they come. A lone stamp has no step."""
    stamps = _as_stamps(index)
    step = _even_step(stamps[_order(stamps)])
    return None if step is None else step // MINUTE


def stamp_text(stamp: pd.Timestamp) -> str:
    """Such as 2024-03-31 01:30, with seconds and the offset from UTC if it has them."""
    text = stamp.isoformat(" ", "auto" if stamp.second or stamp.microsecond else "minutes")
    return text.partition(" ")[2] if stamp.year == NO_DATE.year else text


def _as_stamps(index: pd.Index) -> pd.DatetimeIndex:
    stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index)
    if stamps.hasnans:
        raise CflibError(f"Row {stamps.isna().argmax() + 1} has no time stamp. Give it one, or remove it.")
    return stamps


def _order(stamps: pd.DatetimeIndex) -> np.ndarray:
    """The rows by time. Only their order in the table tells the two passes of a repeated hour apart."""
    if stamps.is_unique:
        return stamps.argsort()
    repeated = stamps[stamps.duplicated()]
    if stamps.tz is not None or stamps.value_counts().max() > 2:
        raise _given_twice(repeated.min())
    for _, same_day in repeated.to_series().groupby((repeated + 3 * HOUR).date):  # some clocks go back at midnight
        if not clocks_change(same_day.min(), -HOUR):
            raise _given_twice(same_day.min())
    others = stamps[~stamps.isin(repeated)]
    rows = np.arange(len(stamps))
    if not others.is_monotonic_increasing:
        if not others.is_monotonic_decreasing:
            raise CflibError(
                f"The stamp {stamp_text(repeated.min())} occurs twice as the clocks go back, and the rows are in no "
                "order that tells which is the earlier. Put them in time order, or give the stamps a time zone."
            )
        rows = rows[::-1]
    rising = stamps[rows]
    second_pass = rising.duplicated()
    moved = rising[second_pass].sort_values()
    # The second pass follows the whole of the first, so it sorts with the first's last stamp.
    ends = moved.to_series().groupby((moved + 3 * HOUR).date).transform("max")
    place = rising.to_numpy(copy=True)
    place[second_pass] = ends[rising[second_pass]]
    return rows[np.lexsort((rising, second_pass, place))]


def _given_twice(stamp: pd.Timestamp) -> CflibError:
    return CflibError(f"The stamp {stamp_text(stamp)} occurs more than once. Keep one row for each period.")


def _even_step(stamps: pd.DatetimeIndex) -> pd.Timedelta | None:
    if len(stamps) < 2:
        return None
    gaps = stamps[1:] - stamps[:-1]
    forward = gaps[gaps > pd.Timedelta(0)]
    step = forward.to_series().mode().iloc[0] if len(forward) else HOUR
    for at in np.flatnonzero(gaps != step):
        before, after, jump = stamps[at], stamps[at + 1], gaps[at] - step
        if stamps.tz is None and abs(jump) == HOUR and clocks_change(min(before + step, after), jump):
            continue
        raise CflibError(
            f"The stamps are uneven: {stamp_text(before)} is followed by {stamp_text(after)}, but the usual step is "
            f"{step / MINUTE:g} minutes. Give a row for every period."
        )
    if step % MINUTE:
        raise CflibError(f"The stamps are {step.total_seconds():g} seconds apart. The step must be whole minutes.")
    return step


@lru_cache(maxsize=256)
def clocks_change(first: pd.Timestamp, jump: pd.Timedelta) -> bool:
    """Whether some zone's clocks jump so, skipping or repeating the period that starts or ends at this local time."""
    times = [moment.to_pydatetime(warn=False) for moment in (first, first - MINUTE)]
    for zone in all_zones():
        for time in times:
            if zone.utcoffset(time.replace(fold=1)) == zone.utcoffset(time) + jump:  # type: ignore[operator]
                return True
    return False


@cache
def all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones())]
