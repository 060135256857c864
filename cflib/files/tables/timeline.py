"""When each value of a table is. Its time may be a stamp, a date with a time or a number, or a number alone.

Times run down the rows, or across the header as in a table with a day or a unit per row.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cflib.files.tables.dates import Moment, in_zone, zone_of_day
from cflib.files.tables.mapping import Renames
from cflib.files.tables.numbered import numbered_stamps
from cflib.files.tables.sheets import Sheet
from cflib.files.tables.time_columns import Calendar, TimeColumns
from cflib.files.tables.time_labels import is_half_hour, is_utc, marks_ends, marks_starts
from cflib.markets.uc.case.stamps import DAY, END, HOUR, MINUTE, NO_DATE

_LONGER_DAYS = {25: 24, 50: 48, 100: 96}  # columns of a table with room for 25 hours, and those of a usual day


@dataclass(frozen=True)
class Context:
    """What the case and the user say about a table."""

    renames: Renames = field(default_factory=dict)
    step: int | None = None  # in minutes
    start: pd.Timestamp | None = None  # settles a date that has two readings
    taken: Collection[int] = ()  # columns of names, or with a name as their label
    may_run_across: bool = True


@dataclass(frozen=True)
class Timeline:
    """`cells` has a `row` of the sheet for each time in its index, and a `column` too where times run across.

    The index holds stamps, or the periods' numbers as written. Stamps known to mark ends have the name END.
    """

    cells: pd.DataFrame
    columns: frozenset[int]  # of the sheet: all that tell the time
    step: int | None = None  # the minutes that labels state; stamps speak for themselves
    counter: str = ""  # "hour" or "period", if a label says that the numbers count those
    american: bool = False
    notes: tuple[str, ...] = ()

    @property
    def is_across(self) -> bool:
        return "column" in self.cells

    @property
    def is_stamped(self) -> bool:
        return isinstance(self.cells.index, pd.DatetimeIndex)


def read_timeline(sheet: Sheet, context: Context) -> Timeline | None:
    """None if nothing in the table tells the time."""
    found = TimeColumns(sheet, context.renames, context.taken, context.may_run_across)
    calendar = Calendar(found, context.start)
    rows = pd.DataFrame({"row": list(sheet.rows)})
    if found.stamps:
        return _timeline(rows, _stamps(found, calendar), found, calendar)
    if found.clock is not None:
        found.refuse_unread_dates()
        label = sheet.header[found.clock]
        times = _from_clock(calendar.days(), found.moments(found.clock), label)
        return _timeline(rows, times, found, calendar)
    if found.counter is not None:
        return _numbered(rows, found.numbers(found.counter), sheet.header[found.counter], found, calendar, context)
    if found.across:
        return _across(found, calendar, context)
    days = calendar.days()
    if days is not None and (found.index is None or days.nunique() > 1):
        return _timeline(rows, days, found, calendar)
    if found.index is not None:
        return Timeline(rows.set_axis(found.numbers(found.index)), found.used)
    return None


def _timeline(cells: pd.DataFrame, times: pd.Index, found: TimeColumns, calendar: Calendar) -> Timeline:
    return Timeline(cells.set_axis(times), found.used, american=calendar.american, notes=calendar.notes)


def _stamps(found: TimeColumns, calendar: Calendar) -> pd.DatetimeIndex:
    """Questions are asked in local time. A column in UTC beside it gives its zone."""
    header, (best, *others) = found.sheet.header, found.stamps
    moments = found.moments(best)
    local = calendar.stamps(best)
    name = END if marks_ends(header[best]) else None
    offsets = _offsets(moments, header[best])
    for other in others:
        if offsets is None and is_utc(header[other]) and marks_ends(header[other]) == (name == END):
            ahead = local - calendar.stamps(other)
            if ahead.max() - ahead.min() <= HOUR and abs(ahead).max() < DAY:
                offsets = ahead
    return (local if offsets is None else in_zone(local, offsets)).rename(name)


def _offsets(moments: list[Moment], label: str) -> pd.TimedeltaIndex | None:
    offsets = [moment.offset for moment in moments]
    if None in offsets:
        return pd.to_timedelta([0] * len(offsets)) if is_utc(label) else None
    lengths = {(-(moment.offset or 0) - (moment.seconds or 0)) % 86_400 for moment in moments}
    if len(lengths) == 1 and len(set(offsets)) > 1:  # these are intervals, as in 2024-01-01 00:00-01:00
        return None
    return pd.to_timedelta(offsets, unit="s") if max(abs(offset or 0) for offset in offsets) < 86_400 else None


def _from_clock(days: pd.DatetimeIndex | None, moments: list[Moment], label: str) -> pd.DatetimeIndex:
    """Times of day, with their dates or without."""
    seconds = pd.Series([moment.seconds or 0 for moment in moments])
    if days is None:
        stamps = pd.DatetimeIndex(NO_DATE + pd.to_timedelta(_past_midnight(seconds), unit="s"))
    else:
        stamps = days + pd.to_timedelta(seconds.groupby(days).transform(_last_midnight).to_numpy(), unit="s")
    ends = marks_ends(label) or (seconds.max() == 86_400 and seconds.min() > 0)
    offsets = None if days is None else _offsets(moments, label)
    return (stamps if offsets is None else in_zone(stamps, offsets)).rename(END if ends else None)


def _past_midnight(seconds: pd.Series) -> pd.Series:
    """Times with no date that keep an even step as they pass midnight, forwards or backwards, go on to another day."""
    changes = seconds != seconds.shift()  # a long table has several rows for a time
    for written in (seconds[changes], seconds.drop_duplicates()):
        run = np.unwrap(written.to_numpy(), period=86_400)
        if len(set(np.diff(run))) == 1:
            run -= run.min() // 86_400 * 86_400
            if len(written) == changes.sum():
                return pd.Series(run[changes.cumsum() - 1])
            return seconds.map(dict(zip(written, run, strict=True)))
    return seconds


def _last_midnight(seconds: pd.Series) -> pd.Series:
    """Within one date, 00:00 next to 23:30 is 24:00."""
    written = seconds.drop_duplicates().tolist()
    for run in (written, written[::-1]):
        if len(run) > 2 and run[-1] == 0 and 86_400 - run[-2] == run[-2] - run[-3]:
            return seconds.replace(0, 86_400)
    return seconds


def _numbered(
    cells: pd.DataFrame, numbers: list[int], label: str, found: TimeColumns, calendar: Calendar, context: Context
) -> Timeline:
    days, counter = calendar.days(), found.counts
    if days is not None and "column" in cells:
        days = days[pd.Index(found.sheet.rows).get_indexer(cells["row"])]
    if found.minute is not None:
        times = zip(numbers, found.numbers(found.minute), strict=True)
        moments = [Moment(seconds=3600 * hour + 60 * minute) for hour, minute in times]
        return _timeline(cells, _from_clock(days, moments, label), found, calendar)
    half_hours = counter == "period" and is_half_hour(label)
    if days is None or _runs_on(days, numbers):
        step = 30 if half_hours and context.step is None else None
        return Timeline(cells.set_axis(numbers), found.used, step, counter)
    starts = min(numbers) == 0 or marks_starts(label)
    stamps, step, notes = numbered_stamps(days, numbers, counter, half_hours, context.step, found.sheet.path)
    if not starts:
        stamps += step * MINUTE
    elif counter == "hour" and min(numbers) > 0:  # the hour beginning at 8 is that of 08:00
        stamps += HOUR
    cells = cells.set_axis(stamps.rename(None if starts else END))
    return Timeline(cells, found.used, step, counter, calendar.american, (*calendar.notes, *notes))


def _runs_on(days: pd.DatetimeIndex, numbers: list[int]) -> bool:
    """Whether the numbers count through several days, without starting again on each."""
    spans = pd.Series(numbers).groupby(days).agg(["min", "max"])
    return len(spans) > 1 and bool((spans["min"].to_numpy()[1:] == spans["max"].to_numpy()[:-1] + 1).all())


def _across(found: TimeColumns, calendar: Calendar, context: Context) -> Timeline:
    sheet = found.sheet
    pairs = [(row, column) for row in sheet.rows for column in found.across]
    cells = pd.DataFrame(pairs, columns=["row", "column"])
    labels = [found.across[column] for _, column in pairs]
    days = calendar.days()
    if days is not None:
        days = days.repeat(len(found.across))
    if moments := [label for label in labels if isinstance(label, Moment)]:
        if any(moment.date for moment in moments):
            local, offsets = calendar.read(moments), _offsets(moments, "")
            return _timeline(cells, local if offsets is None else in_zone(local, offsets), found, calendar)
        return _timeline(cells, _from_clock(days, moments, ""), found, calendar)
    numbers = [label for label in labels if isinstance(label, int)]
    if days is not None:
        kept = [
            sheet.rows[row][column] != "" or not _is_spare(day, number, max(numbers))
            for (row, column), day, number in zip(pairs, days, numbers, strict=True)
        ]
        cells, numbers = cells[kept], np.array(numbers)[kept].tolist()
    return _numbered(cells, numbers, sheet.header[next(iter(found.across))], found, calendar, context)


def _is_spare(day: pd.Timestamp, number: int, columns: int) -> bool:
    """Whether the day has no such period, though the table has a column for it."""
    usual = _LONGER_DAYS.get(columns, columns)
    return number > usual or (24 * number > 23 * usual and zone_of_day(day, 23 * HOUR) is not None)
