"""A long table that holds several series, such as a demand for each region. The user picks one, or some to add up."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.mapping import Renames, to_give, unmatched
from cflib.files.tables.series import holds_numbers
from cflib.files.tables.sheets import Sheet, as_text, folded
from cflib.files.tables.time_labels import label_words
from cflib.wording import listing

_KEYS = {"region", "zone", "area", "bus", "node", "scenario", "id", "name"}


def key_columns(sheet: Sheet, columns: Iterable[int]) -> list[int]:
    """Those that may say which series a row belongs to."""
    return [at for at in columns if not holds_numbers(sheet, at) or set(label_words(sheet.header[at]) or [""]) <= _KEYS]


def picked(sheet: Sheet, renames: Renames) -> tuple[Sheet, dict[int, list[str]]]:
    """The rows that have the cells which are mapped to mw, and those cells by their column."""
    wanted = unmatched(sheet, renames)
    keys = key_columns(sheet, range(len(sheet.header))) if wanted else []
    held = {at: set(map(folded, set(sheet.texts(at).values()))) for at in keys}
    picks: dict[int, list[str]] = {}
    for label in wanted:
        if columns := [at for at in keys if folded(label) in held[at]]:
            picks.setdefault(max(columns, key=lambda at: len(held[at])), []).append(label)
    for column, labels in picks.items():
        sheet = sheet.only(rows_with(sheet, column, labels))
    if not sheet.rows:
        raise CflibError(f"No row of {sheet.path} has {listing(list(map(repr, wanted)))} together.")
    return sheet, picks


def rows_with(sheet: Sheet, column: int, labels: list[str]) -> list[int]:
    wanted, texts = set(map(folded, labels)), sheet.texts(column)
    matching = {text for text in set(texts.values()) if folded(text) in wanted}
    return [row for row, text in texts.items() if text in matching]


def refuse_several(sheet: Sheet, cells: pd.DataFrame, keys: list[int]) -> None:
    """A repeated hour alone does not make several series, even if a column flags it."""
    times = cells.index.nunique()
    if not keys or (len(cells) - times) * 4 <= times:
        return
    values = {at: [as_text(sheet.rows[row][at]) for row in cells["row"]] for at in keys}
    told_apart = {at: len(set(zip(cells.index, values[at], strict=True))) for at in keys}
    key = max(keys, key=told_apart.__getitem__)
    if told_apart[key] > times:
        found = [value for value in dict.fromkeys(values[key]) if value]
        raise CflibError(
            f"{sheet.path} has a series for each {sheet.header[key]!r}: {listing(found, most=30)}. Say which is the "
            f"demand, as in {to_give(found[0], 'mw')}. Several that are named so are added up."
        )
