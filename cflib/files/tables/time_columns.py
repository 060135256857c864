"""Which columns of a table tell the time, and what their dates mean."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.dates import Moment, moment_of, moment_of_number, read_dates
from cflib.files.tables.mapping import Renames, mapped, to_give
from cflib.files.tables.numerals import is_number, least_reading
from cflib.files.tables.sheets import Cell, Sheet, as_text, folded, words
from cflib.files.tables.time_labels import (
    hour_of,
    is_bookkeeping,
    is_unlabelled,
    is_utc,
    marks_ends,
    time_role,
)

_MAPPED_TIMES = "time", "time_dmy", "time_mdy"


class TimeColumns:
    """Dates and times of day are known by their cells, and numbers by their label. Mapped columns go before others."""

    def __init__(self, sheet: Sheet, renames: Renames, taken: Collection[int], may_run_across: bool = True) -> None:
        self.sheet = sheet
        self.renames = renames
        self._may_run_across = may_run_across
        self._free = sorted(set(range(len(sheet.header))) - {*taken, *mapped(sheet, renames, "mw", "reserve_mw")})
        self._roles = {at: time_role(sheet.header[at]) for at in self._free}
        self._chosen = mapped(sheet, renames, *_MAPPED_TIMES, "hour", "period")
        for at in self._chosen:
            self._roles[at] = next((role for role in ("hour", "period") if at in mapped(sheet, renames, role)), "time")
        self._moments = {at: self._read(at) for at in self._free if self._holds_times(at)}

        kinds = {at: self._kind(at) for at in sorted(filter(self._tells_when, self._moments), key=self._rank)}
        counters = sorted(filter(self._is_counter, self._free), key=self._rank)
        clocks = [at for at, kind in kinds.items() if kind == "clock"]
        stamps = [at for at, kind in kinds.items() if kind == "stamp"]
        if set(counters) & set(self._chosen):
            stamps, clocks = [], []
        elif counters or clocks:  # beside those, one stamp for all rows says when the table was made
            stamps = [at for at in stamps if len(set(self._moments[at])) > 1 or len(sheet.rows) == 1]
        self.stamps = stamps
        self.clock = next(iter(clocks), None)
        self.counter = next(iter(counters), None)
        self.date = next((at for at, kind in kinds.items() if kind == "date"), None)
        if self.date is not None:
            self._fill_down(self.date)
        self.parts = [self._labelled(role) for role in ("year", "month", "day")]
        self.minute = self._labelled("minute") if self.counter is not None and self.counts == "hour" else None
        self.index = next(filter(self._is_index, reversed(self._free)), None)  # a frame read from CSV has two

    @property
    def counts(self) -> str:
        """Whether the periods' numbers are labelled as those of hours."""
        if self.counter is not None:
            return "hour" if self._roles[self.counter] == "hour" else "period"
        label = folded(self.sheet.header[next(iter(self.across))])
        return "hour" if label.startswith("h") and not label.startswith("hh") else "period"

    @cached_property
    def across(self) -> dict[int, Moment | int]:
        """The time or number over each column, if times run across the header."""
        if not self._may_run_across or self.stamps or self.clock is not None or self.counter is not None:
            return {}
        labels = {at: self.sheet.header[at] for at in self._free}
        moments = {at: moment for at, label in labels.items() if (moment := moment_of(label))}
        if len(moments) > 1:
            return dict(moments)
        numbers = {at: number for at, label in labels.items() if (number := hour_of(label)) is not None}
        return dict(numbers) if {1, 2} <= set(numbers.values()) or {0, 1} <= set(numbers.values()) else {}

    @property
    def used(self) -> frozenset[int]:
        labelled = {at for at, role in self._roles.items() if role}
        return frozenset({*labelled, *self._moments, *filter(self._is_index, self._free), *self.across})

    def refuse_unread_dates(self) -> None:
        """Times of day say nothing of the order of days."""
        for at, role in self._roles.items():
            texts = self.sheet.texts(at) if role == "time" and "date" in folded(self.sheet.header[at]) else {}
            if at not in self._moments and len(set(texts.values()) - {""}) > 1:
                raise self.unreadable(next(iter(texts)), at, "a date, such as 2024-01-31")

    def legible(self, column: int) -> list[Moment]:
        return [moment for moment in self._moments[column] if moment]

    def moments(self, column: int) -> list[Moment]:
        """Of every row, or an error that names the first without one."""
        for row, moment in zip(self.sheet.rows, self._moments[column], strict=True):
            if moment is None:
                raise self.unreadable(row, column, "a date or time")
        return self.legible(column)

    def numbers(self, column: int) -> list[int]:
        numbers = {row: _whole(cells[column]) for row, cells in self.sheet.rows.items()}
        for row, number in numbers.items():
            if number is None:
                raise self.unreadable(row, column, "a whole number that counts hours or periods, or a time")
        return [number for number in numbers.values() if number is not None]

    def unreadable(self, row: int, column: int, wanted: str) -> CflibError:
        text, label = as_text(self.sheet.rows[row][column]), self.sheet.header[column]
        found = f"is {text[:60]!r}" if text else "is empty"
        return self.sheet.fault(row, f"the cell under {label!r} {found}; it must be {wanted}.")

    def _moment(self, column: int, cell: Cell) -> Moment | None:
        if isinstance(cell, str) and not is_number(cell):
            return moment_of(cell)
        return moment_of_number(least_reading(cell)) if self._roles[column] in ("time", "period") else None

    def _holds_times(self, column: int) -> bool:
        sample = [] if "mw" in words(self.sheet.header[column]) else self.sheet.sample(column)
        return bool(sample) and 2 * sum(self._moment(column, cell) is not None for cell in sample) >= len(sample)

    def _read(self, column: int) -> list[Moment | None]:
        return [self._moment(column, cells[column]) for cells in self.sheet.rows.values()]

    def _tells_when(self, column: int) -> bool:
        """Remarks may hold a time here and there."""
        if self._roles[column]:
            return True
        return not is_bookkeeping(self.sheet.header[column]) and 2 * len(self.legible(column)) > len(self.sheet.rows)

    def _fill_down(self, column: int) -> None:
        """A date may stand only in the first row of its day, as under merged cells."""
        moments = self._moments[column]
        for at, cells in enumerate(self.sheet.rows.values()):
            if at and cells[column] == "":
                moments[at] = moments[at - 1]

    def _kind(self, column: int) -> str:
        """Spreadsheets and pandas write a date with the time 00:00."""
        moments = self.legible(column)
        if not all(moment.date for moment in moments):
            return "stamp" if 2 * sum(bool(moment.date) for moment in moments) > len(moments) else "clock"
        return "stamp" if any(moment.seconds for moment in moments) else "date"

    def _rank(self, column: int) -> tuple[bool, bool, int, bool, bool]:
        """Local times go before UTC, finer ones before coarser, starts before ends, and hours before periods."""
        label, distinct = self.sheet.header[column], len({cells[column] for cells in self.sheet.rows.values()})
        return column not in self._chosen, is_utc(label), -distinct, marks_ends(label), self._roles[column] != "hour"

    def _is_counter(self, column: int) -> bool:
        if column in self._moments or self._roles[column] not in ("hour", "period", "time"):
            return False
        is_date = "date" in folded(self.sheet.header[column]) and column not in self._chosen
        return not is_date and any(_whole(cell) is not None for cell in self.sheet.sample(column))

    def _is_index(self, column: int) -> bool:
        sample = self.sheet.sample(column)
        counts = bool(sample) and all(_whole(cell) is not None for cell in sample)
        return counts and is_unlabelled(self.sheet.header[column])

    def _labelled(self, role: str) -> int | None:
        numeric = (at for at in self._free if self._roles[at] == role and at not in self._moments)
        return next((at for at in numeric if any(_whole(cell) is not None for cell in self.sheet.sample(at))), None)


def _whole(cell: Cell) -> int | None:
    return hour_of(as_text(cell))


class Calendar:
    """The dates of one table. 01/02/2024 is read in the way that makes all of them valid, and the closest together."""

    def __init__(self, found: TimeColumns, near: pd.Timestamp | None) -> None:
        self.found = found
        self.notes: tuple[str, ...] = ()
        columns = found.stamps[:1] or ([] if found.date is None else [found.date])
        moments = [moment for at in columns for moment in found.moments(at)]
        moments += [moment for at in found.stamps[1:] for moment in found.legible(at)]
        moments += [label for label in found.across.values() if isinstance(label, Moment)]
        if found.clock is not None and not found.stamps:
            moments += found.moments(found.clock)[:1]
        texts = {text for moment in moments for text in (moment.date, moment.end_date) if text}
        day_first, month_first = read_dates(texts, day_first=True), read_dates(texts, day_first=False)
        twelve_hours = any(moment.twelve_hours for moment in moments)

        def doubt(dates: dict[str, pd.Timestamp]) -> tuple[int, pd.Timedelta, pd.Timedelta]:
            first, last = min(dates.values(), default=pd.Timestamp(0)), max(dates.values(), default=pd.Timestamp(0))
            return -len(dates), last - first, pd.Timedelta(0) if near is None else abs(first - near.tz_localize(None))

        if mapped(found.sheet, found.renames, "time_dmy", "time_mdy"):
            self.dates = day_first if mapped(found.sheet, found.renames, "time_dmy") else month_first
        elif day_first == month_first or doubt(day_first) != doubt(month_first):
            self.dates = min(day_first, month_first, key=doubt)
        else:
            self.dates = month_first if twelve_hours else day_first
            self.notes = (self._two_readings(day_first, month_first, columns),)
        self.american = twelve_hours or (self.dates is month_first and day_first != month_first and not self.notes)

    def _two_readings(
        self, day_first: dict[str, pd.Timestamp], month_first: dict[str, pd.Timestamp], columns: list[int]
    ) -> str:
        text = next(text for text in self.dates if day_first.get(text) != month_first.get(text))
        name = "time_mdy" if self.dates is day_first else "time_dmy"
        mend = f"give {to_give(self.found.sheet.header[columns[0]], name)}" if columns else "write the year first"
        date = self.dates[text]
        return (
            f"The table does not settle whether {text} has the day or the month first. It is read as {date.day} "
            f"{date.month_name()}, which affects no number. For the other reading, {mend}."
        )

    def read(self, moments: list[Moment], column: int | None = None) -> pd.DatetimeIndex:
        """The times of a column's rows, or of the header, as they are written."""
        for at, moment in enumerate(moments):
            if moment.date in self.dates:
                continue
            if column is None:
                raise CflibError(f"{self.found.sheet.path} has {moment.date!r} in its header, which is not a date.")
            raise self.found.unreadable(list(self.found.sheet.rows)[at], column, "a valid date, written as the others")
        days = pd.DatetimeIndex([self.dates[moment.date] for moment in moments]).as_unit("ns")
        return days + pd.to_timedelta([moment.seconds or 0 for moment in moments], unit="s")

    def stamps(self, column: int) -> pd.DatetimeIndex:
        return self.read(self.found.moments(column), column)

    def days(self) -> pd.DatetimeIndex | None:
        """The date of each row: from a column of dates, or those of the year, month and day."""
        found = self.found
        if found.date is not None:
            return self.stamps(found.date)
        columns = [at for at in found.parts if at is not None]
        if len(columns) < 3:
            return None
        parts = pd.DataFrame(dict(zip(("year", "month", "day"), map(found.numbers, columns), strict=True)))
        days = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
        if days.hasnans:
            at = days.isna().argmax()
            raise found.sheet.fault(list(found.sheet.rows)[at], f"{'-'.join(map(str, parts.iloc[at]))} is not a date.")
        return days
