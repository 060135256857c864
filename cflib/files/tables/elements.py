"""Tables with a value for each unit or load: in a column each (wide), or in rows under a column of names (long)."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from cflib.errors import CflibError, find_name
from cflib.files.tables.series import check_unit, power_columns, unit_text
from cflib.files.tables.sheets import Sheet, folded, is_total
from cflib.files.tables.time_labels import is_unlabelled, time_role
from cflib.files.tables.timeline import Context, Timeline, read_timeline


class Names:
    """The case's names, found under whatever typing and saving did to them."""

    def __init__(self, names: Iterable[str], what: str) -> None:
        self.names = dict.fromkeys(names)
        self.what = what
        self.alike: dict[str, list[str]] = {}
        for name in self.names:
            self.alike.setdefault(folded(name), []).append(name)

    def __contains__(self, text: str) -> bool:
        return bool(self._matches(text))

    def find(self, text: str) -> str:
        found = self._matches(text)
        return found[0] if len(found) == 1 else find_name(text, self.names, self.what)

    def _matches(self, text: str) -> list[str]:
        if text in self.names:
            return [text]
        plain = folded(text)
        return self.alike.get(plain) or self.alike.get(re.sub(r"[ _]?[(\[]mw[)\]]$|[ _]mw$", "", plain), [])

    def column_in(self, sheet: Sheet) -> int | None:
        """The column that has the most of the names. Names may be numbers, as hours and an index are."""
        columns = [at for at, label in enumerate(sheet.header) if not time_role(label)]
        held = {at: sum(text in self for text in set(sheet.texts(at).values())) for at in columns}
        best = max(columns, key=lambda at: (held[at], not is_unlabelled(sheet.header[at])), default=None)
        return best if best is not None and held[best] else None


@dataclass(frozen=True)
class Elements:
    """For each name, the `row` and `column` of its values by time; or by a count from 1, if nothing tells the time."""

    cells: dict[str, pd.DataFrame]
    timeline: Timeline | None

    @property
    def columns(self) -> set[int]:
        return {column for cells in self.cells.values() for column in cells["column"].unique()}


def wide(sheet: Sheet, names: Names, context: Context, numeric: Iterable[int]) -> Elements:
    """`numeric` are the columns that hold values. Any other whose label is not a name holds remarks."""
    named = [at for at, label in enumerate(sheet.header) if label in names]
    timeline = read_timeline(sheet, replace(context, taken=named, may_run_across=False))
    rows = timeline.cells if timeline else _counted(sheet)
    cells: dict[str, pd.DataFrame] = {}
    for at in sorted({*named, *numeric} - (timeline.columns if timeline else set())):
        if at not in named and is_total(sheet.header[at]):
            continue
        name = names.find(sheet.header[at])
        if name in cells:
            raise CflibError(f"{sheet.path} gives {name} twice. Keep one.")
        check_unit(sheet, sheet.units[at] if sheet.header[at] in names.names else unit_text(sheet, at))
        cells[name] = rows.assign(column=at)
    return Elements(cells, timeline)


def long(sheet: Sheet, key: int, names: Names, context: Context, vocabularies: list[set[str]], what: str) -> Elements:
    """`key` is the column of names. The vocabularies tell the column of values, as in `power_columns`."""
    found = {}
    for row, text in sheet.texts(key).items():
        try:
            found[row] = names.find(text)
        except CflibError as error:
            if not is_total(text):
                raise sheet.fault(row, error) from None
    sheet = sheet.only(found)
    timeline = read_timeline(sheet, replace(context, taken=[key]))
    cells = timeline.cells if timeline else _counted(sheet)
    if "column" not in cells:
        free = [at for at in range(len(sheet.header)) if at != key and not (timeline and at in timeline.columns)]
        column, *more = power_columns(sheet, free, context.renames, vocabularies, what)
        if more:
            raise CflibError(f"{sheet.path} has several columns that are mapped to mw, and one is its {what}. Map one.")
        cells = cells.assign(column=column)
    for column in cells["column"].unique():
        check_unit(sheet, unit_text(sheet, column))
    by_name = cells.groupby(cells["row"].map(found).to_numpy(), sort=False)
    is_timed = timeline and (timeline.is_stamped or timeline.counter)  # an index only counts the rows
    return Elements(dict(iter(by_name)), timeline if is_timed else None)


def _counted(sheet: Sheet) -> pd.DataFrame:
    return pd.DataFrame({"row": list(sheet.rows)}, pd.RangeIndex(1, len(sheet.rows) + 1))


def refuse_repeats(sheet: Sheet, elements: Elements, mend: str) -> None:
    """For a table that must have one value for each name. `mend` says what to do about several times."""
    for name, cells in elements.cells.items():
        if len(cells) > 1 and elements.timeline and cells.index.nunique() > 1:
            raise CflibError(f"{sheet.path} gives {name} for {cells.index.nunique()} periods. {mend}")
        if len(cells) > 1:
            raise sheet.fault(cells["row"].iloc[1], f"{name} has a row already. Keep one.")
