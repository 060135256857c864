"""A demand, a schedule or a history as a sheet, from a file or from pandas, so that both are read by the same rules."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.tables.dates import moment_of
from cflib.files.tables.numerals import is_number
from cflib.files.tables.sheets import Cell, HeaderTest, NoHeader, Sheet, as_text, is_total, read_sheet
from cflib.files.tables.time_labels import hour_of, is_unlabelled, time_role

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series


def open_table(source: Table, what: str, tests: Sequence[HeaderTest], wanted: str, names: Iterable[str] = ()) -> Sheet:
    """A file's header is the first row that passes the first test; failing that, the second; and so on."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return _from_frame(pd.DataFrame(source), f"The {what}")
    path = Path(os.path.expanduser(source))
    for is_header in tests[:-1]:
        with suppress(NoHeader):
            return read_sheet(path, is_header, wanted, names)
    return read_sheet(path, tests[-1], wanted, names)


def without_totals(sheet: Sheet) -> Sheet:
    """A total's label is its first cell, but for an index."""
    first = 1 if isinstance(sheet.path, str) and not sheet.header[0] else 0

    def is_summary(cells: list[Cell]) -> bool:
        return is_total(cells[0]) or is_total(next((cell for cell in cells[first:] if cell != ""), ""))

    rows = [row for row, cells in sheet.rows.items() if not is_summary(cells)]
    if not rows:
        raise CflibError(f"{sheet.path} has no rows but a total.")
    return sheet.only(rows)


def has_time_label(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(map(time_role, row)) and not any(map(moment_of, row))


def has_times_across(row: list[str]) -> bool:
    """A row of data may have a start and an end too, but beside values."""
    times = [moment for moment in map(moment_of, row) if moment and moment.seconds is not None]
    if times:
        return len(times) > 1 and 2 * len(times) > sum(map(bool, row)) and not any(map(is_number, row))
    numbers = [number for number in map(hour_of, row) if number is not None]
    return {1, 2} <= set(numbers) and not any(map(moment_of, row))


def has_labels(row: list[str]) -> bool:
    if len(row) < 2 or any(map(moment_of, row)):
        return False
    return is_unlabelled(row[0]) or (sum(map(bool, row)) > 1 and not any(map(is_number, row)))


def _from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """The index comes first, as `to_csv` would write it. Rows count from 1."""
    if frame.empty:
        raise CflibError(f"{name} is an empty table.")
    limits.check_count(len(frame), "table rows", name)
    limits.check_count(frame.size, "table cells", name)
    index = frame.index
    if isinstance(index, pd.RangeIndex) and index.step > 1 and index.name is None:  # it only counts the rows
        index = pd.RangeIndex(len(frame))
    header = [_label(label) for label in (*index.names, *frame.columns)]
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    rows = zip(*levels, *(column for _, column in frame.items()), strict=True)
    cells = {number: list(map(_cell, row)) for number, row in enumerate(rows, 1)}
    return Sheet(name, "", header, [""] * len(header), cells, delimiter=",")


def _label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(as_text(_cell(part)) for part in parts).strip()


def _cell(value: object) -> Cell:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if np.isnan(float(value)) else float(value)
    return str(value.start_time if isinstance(value, pd.Period) else value).strip()
