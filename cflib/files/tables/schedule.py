"""An operator's own schedule: outputs or commitments, as a table in memory or in a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.cases.fleet import Fleet
from cflib.cases.grid import Grid
from cflib.errors import CflibError, find_name
from cflib.files.tables.demand import check_unit, hour_of
from cflib.files.tables.numerals import Numerals, is_number
from cflib.files.tables.sheets import Sheet, as_text, folded, is_total, read_sheet, words
from cflib.wording import listing

_STATUSES = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_HOUR_WORDS = {"hour", "period", "time", "t", "h", "hr", "he"}


def read_schedule(source: Any, case: Grid | Fleet) -> pd.DataFrame:
    """Hours x units, in the case's order. A grid has one hour. Units that need no decision may be left out."""
    names = [unit.name for unit in case.units] + [store.name for store in getattr(case, "storage", ())]
    needed = [unit.name for unit in case.units if unit not in getattr(case, "profiled", ())]
    if isinstance(source, str | os.PathLike):
        table = _from_file(Path(os.path.expanduser(source)), names, len(needed), isinstance(case, Grid))
    elif isinstance(source, pd.DataFrame):
        table = source.set_index("hour") if "hour" in source and "hour" not in names else source
    elif isinstance(source, Mapping | pd.Series):
        table = pd.DataFrame({name: np.atleast_1d(values) for name, values in source.items()})
    else:
        raise CflibError("A schedule is a table with a column per unit and a row per hour, or the path of one.")
    table = table.rename(columns=lambda label: find_name(label, names, "unit of the schedule"))
    if twice := table.columns[table.columns.duplicated()].tolist():
        raise CflibError(f"The schedule gives {twice[0]} twice. Keep one.")
    if missing := [name for name in needed if name not in table]:
        raise CflibError(f"The schedule lacks {listing(missing)}. Give every unit, with 0 for one that is off.")
    hours = list(range(1, getattr(case, "hours", 1) + 1))
    if sorted(map(str, table.index)) == sorted(map(str, hours)):
        table = table.set_axis(table.index.astype(int)).sort_index()
    elif len(table) != len(hours) or (len(hours) > 1 and not isinstance(table.index, pd.RangeIndex | pd.DatetimeIndex)):
        raise CflibError(f"The schedule needs a row for each hour from 1 to {len(hours)}; it has {len(table)} rows.")
    numbers = table.map(lambda cell: _STATUSES.get(folded(str(cell)), cell)).apply(pd.to_numeric, errors="coerce")
    for row, column in np.argwhere(~np.isfinite(numbers.to_numpy(float))):
        raise CflibError(f"The schedule has {table.iat[row, column]!r} for {table.columns[column]} in hour {row + 1}.")
    return numbers.astype(float).set_axis(hours)[[name for name in names if name in table]]


def _from_file(path: Path, names: list[str], needed: int, one_hour: bool) -> pd.DataFrame:
    """With a column per unit; or with a row per unit, under the hours or, for a grid, under "mw"."""
    known = set(map(folded, names))

    def has_units(row: list[str]) -> bool:
        return sum(folded(label) in known for label in row) > (needed > 1)  # one name may begin a unit's own row

    def has_hours(row: list[str]) -> bool:
        return (
            len(row) > 1 and any("mw" in words(label) for label in row)
            if one_hour
            else {1, 2} <= set(map(hour_of, row))
        )

    wanted = "a column for each unit, or one of units and " + ("one of MW" if one_hour else "one for each hour")
    sheet = read_sheet(path, lambda row: has_units(row) or has_hours(row), wanted, names)
    check_unit(sheet, " ".join(sheet.units + sheet.header * (not has_units(sheet.header))))
    if has_units(sheet.header):
        keys = [
            at
            for at, label in enumerate(sheet.header)
            if folded(label) not in known and set(words(label)) <= _HOUR_WORDS
        ]
        columns = [at for at, label in enumerate(sheet.header) if at not in keys and not is_total(label)]
        columns = [at for at in columns if folded(sheet.header[at]) in known or not _holds_remarks(sheet, at)]
        table = _cells(sheet, keys[0] if keys else None, columns)
        return (
            table.rename(index=lambda text: hour_of(text) or text)
            if keys and not one_hour
            else table.reset_index(drop=True)
        )
    every = range(len(sheet.header))
    key = max(every, key=lambda at: sum(folded(as_text(cells[at])) in known for cells in sheet.rows.values()))
    columns = [
        at for at in every if at != key and ("mw" in words(sheet.header[at]) if one_hour else hour_of(sheet.header[at]))
    ]
    return _cells(sheet, key, columns).T.rename(index=lambda label: hour_of(label) or 1)


def _holds_remarks(sheet: Sheet, column: int) -> bool:
    cells = [row[column] for row in sheet.rows.values()]
    return not any(is_number(cell) or folded(as_text(cell)) in _STATUSES for cell in cells)


def _cells(sheet: Sheet, key: int | None, columns: list[int]) -> pd.DataFrame:
    labels = {row: "" if key is None else as_text(cells[key]) for row, cells in sheet.rows.items()}
    rows, numerals = [row for row, label in labels.items() if not is_total(label)], Numerals(sheet, columns)

    def value(row: int, column: int) -> float:
        status = _STATUSES.get(folded(as_text(sheet.rows[row][column])))
        return numerals.read(row, column) if status is None else status

    values = [[value(row, column) for column in columns] for row in rows]
    return pd.DataFrame(values, [labels[row] for row in rows], [sheet.header[at] for at in columns])
