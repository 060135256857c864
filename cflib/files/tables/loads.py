"""A grid's demand, from a table with a row or a column for each load."""

from __future__ import annotations

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.demand import POWER_WORDS, checked_demand
from cflib.files.tables.elements import Elements, Names, long, refuse_repeats, wide
from cflib.files.tables.mapping import Renames
from cflib.files.tables.numerals import Numerals
from cflib.files.tables.opening import Table, has_labels, open_table, without_totals
from cflib.files.tables.series import holds_numbers
from cflib.files.tables.sheets import Sheet, words
from cflib.files.tables.timeline import Context
from cflib.markets.dc.grid import Grid

_KEY_LABELS = "load name", "load id", "name", "load", "loads"
_WANTED = "the columns load,mw"


def read_loads(source: Table, grid: Grid, renames: Renames) -> pd.Series:
    """MW by load, as `Grid.with_demand` takes it."""
    names = load_names(grid)
    tests = is_long_header, lambda row: _has_names(row, names), has_labels
    sheet = without_totals(open_table(source, "demand", tests, _WANTED, names.names))
    loads = loads_in(sheet, names, renames)
    refuse_repeats(sheet, loads, "A grid is solved for one: keep that, or give the table as the history.")
    return pd.Series({name: mw[0] for name, mw in megawatts(sheet, loads, grid).items()}, name="mw", dtype=float)


def _has_names(row: list[str], names: Names) -> bool:
    """A row of data has one name, beside a number."""
    return sum(label in names for label in row) > 1 or (has_labels(row) and any(label in names for label in row))


def load_names(grid: Grid) -> Names:
    return Names((load.name for load in grid.loads), "load")


def is_long_header(row: list[str]) -> bool:
    key = _labelled_key(row)
    others = (set(words(label)) for at, label in enumerate(row) if at != key)
    return key is not None and any(label and label <= POWER_WORDS for label in others)


def _labelled_key(header: list[str]) -> int | None:
    labels = [" ".join(words(label)) for label in header]
    return next((labels.index(label) for label in _KEY_LABELS if label in labels), None)


def loads_in(sheet: Sheet, names: Names, renames: Renames) -> Elements:
    header, context = sheet.header, Context(renames)
    if not is_long_header(header) and any(label in names for label in header):
        return wide(sheet, names, context, [at for at in range(len(header)) if holds_numbers(sheet, at)])
    key = _labelled_key(header) if is_long_header(header) else names.column_in(sheet)
    if key is None:
        raise CflibError(f"{sheet.path} names none of the grid's loads. Give it {_WANTED}, or a column for each load.")
    if [" ".join(words(label)) for label in header].count(" ".join(words(header[key]))) > 1 and header[key]:
        raise CflibError(f"{sheet.path} has two columns {header[key]!r}, and either may be meant. Keep one.")
    return long(sheet, key, names, context, [POWER_WORDS], "demand")


def megawatts(sheet: Sheet, loads: Elements, grid: Grid) -> dict[str, list[float]]:
    numerals, negative = Numerals(sheet, loads.columns), {load.name for load in grid.loads if load.mw < 0}
    return {
        name: [
            checked_demand(sheet, row, name, numerals.read(row, column), name in negative)
            for row, column in zip(cells["row"], cells["column"], strict=True)
        ]
        for name, cells in loads.cells.items()
    }
