"""From a sheet and its timeline to numbers in time order: what demands, schedules and histories share."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.mapping import Renames, mapped, to_give, unmatched
from cflib.files.tables.numerals import is_number
from cflib.files.tables.sheets import Sheet, as_text, folded, words
from cflib.files.tables.time_labels import label_words
from cflib.markets.uc.case.stamps import HOUR, clocks_change, in_time_order, stamp_text
from cflib.wording import listing

OTHER_UNITS = {"w", "kw", "gw", "kwh", "gwh", "mva", "kva", "pu", "kilowatthours", "gigawatthours"}
_ENERGY = {"mwh", "megawatthours"}
_NOT_POWER = {"price", "prices", "rrp", "lmp", "cost", "costs", "revenue", "payment", "eur", "usd", "gbp", "temp"}
_NOT_POWER |= {"temperature", "id", "flag", "version", "mvar", "degree", "percent", "weightings", "weekday", "week"}
_LATER = {"forecast", "ahead", "imputed"}
_NOTHING = {"", "-", "n/a", "n/e", "nan"}


def in_order(sheet: Sheet, cells: pd.DataFrame, what: str) -> pd.DataFrame:
    """Cells of a timeline from the first period to the last, with none twice and none missing between them."""
    if isinstance(cells.index, pd.DatetimeIndex):
        try:
            return in_time_order(cells)
        except CflibError as error:
            raise CflibError(f"{sheet.path}, in the {what}: {error}") from None
    cells = cells.sort_index(kind="stable")
    for number, row in cells.loc[cells.index.duplicated(), "row"].items():
        raise sheet.fault(row, f"hour {number} of the {what} has a row already. Keep one, or give each row its date.")
    for wanted, number in enumerate(cells.index, cells.index[0]):
        if number != wanted:
            raise CflibError(f"{sheet.path} has no {what} for hour {wanted}. Give every hour or period.")
    return cells


def without_skipped_hour(sheet: Sheet, cells: pd.DataFrame, columns: list[int]) -> pd.DataFrame:
    """Some tables keep empty cells for the hour that the clocks skip."""
    stamps = cells.index
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz is not None:
        return cells
    wanted = [[column] for column in cells["column"]] if "column" in cells else [columns] * len(cells)
    empty = [
        all(folded(as_text(sheet.rows[row][column])) in _NOTHING for column in own)
        for row, own in zip(cells["row"], wanted, strict=True)
    ]
    blank, filled = stamps[empty], stamps.difference(stamps[empty])
    if blank.empty or filled.empty or blank.max() - blank.min() >= HOUR:
        return cells
    is_inside = filled.min() < blank.min() and blank.max() < filled.max()
    is_skipped = is_inside and filled[filled > blank.max()].min() - blank.min() == HOUR
    return cells[~stamps.isin(blank)] if is_skipped and clocks_change(blank.min(), HOUR) else cells


def time_text(time: object) -> str:
    return stamp_text(time) if isinstance(time, pd.Timestamp) else f"hour {time}"


def holds_numbers(sheet: Sheet, column: int) -> bool:
    return any(is_number(cell) for cell in sheet.sample(column))


def may_be_power(sheet: Sheet, columns: Iterable[int]) -> list[int]:
    """The columns of numbers whose label does not rule them out; forecasts last."""
    found = {at: set(label_words(sheet.header[at])) for at in columns if holds_numbers(sheet, at)}
    fitting = [at for at, label in found.items() if not label & _NOT_POWER]
    return sorted(fitting, key=lambda at: bool(found[at] & _LATER))


def power_columns(
    sheet: Sheet, free: list[int], renames: Renames, vocabularies: Iterable[set[str]], what: str
) -> list[int]:
    """The mapped columns; or the one whose label has only words of a vocabulary, best with MW; or the only one."""
    if chosen := mapped(sheet, renames, "mw"):
        if len({folded(sheet.header[at]) for at in chosen}) < len(chosen):
            raise CflibError(f"{sheet.path} has two columns of a label that is mapped to mw. Keep one.")
        return chosen
    labels = {at: set(label_words(sheet.header[at])) for at in free}
    by_vocabulary = ([at for at in free if labels[at] and labels[at] <= vocabulary] for vocabulary in vocabularies)
    plain = next(filter(None, by_vocabulary), [])
    in_mw, numeric = [at for at in plain if "mw" in labels[at]], [at for at in plain if holds_numbers(sheet, at)]
    found = in_mw or numeric or plain or may_be_power(sheet, free)
    if len(found) == 1:
        return found
    absent = [repr(label) for label in unmatched(sheet, renames)]
    preface = f"{sheet.path} has no column {listing(absent)}. It" if absent else str(sheet.path)
    if not found:
        others = [sheet.header[at] for at in free if holds_numbers(sheet, at)]
        mend = f" If {others[0]!r} is the {what}, give {to_give(others[0], 'mw')}." if others else ""
        raise CflibError(f"{preface} has no column of MW.{mend}")
    named = listing([repr(sheet.header[at]) for at in found], most=24)
    if len({folded(sheet.header[at]) for at in found}) < len(found):
        raise CflibError(f"{preface} has the columns {named}, and either may be meant. Keep one.")
    raise CflibError(
        f"{preface} has the columns {named}, and {'either' if len(found) == 2 else 'any'} may be meant as the {what}. "
        f"Say which, as in {to_give(sheet.header[found[0]], 'mw')}."
    )


def check_unit(sheet: Sheet, label: str) -> None:
    """The column's own label decides; without a unit there, the title does."""
    for text in (label, sheet.title):
        found = set(words(text))
        if other := sorted(found & OTHER_UNITS - ({"w"} if text is sheet.title else set())):
            raise CflibError(f"{sheet.path} gives its unit as {other[0]} in {text.strip()[:60]!r}. Convert it to MW.")
        if found & {"mw", *_ENERGY}:
            return


def unit_text(sheet: Sheet, column: int) -> str:
    """All that may state a column's unit: its label, the row of units, and a column of units."""
    of_units = [at for at, label in enumerate(sheet.header) if {"unit", "units", "uom"} & set(words(label))]
    cells = {folded(as_text(cell)) for at in of_units for cell in sheet.sample(at)}
    return " ".join([sheet.header[column], sheet.units[column], *sorted(cells & (OTHER_UNITS - {"w"} | _ENERGY))])


def is_energy(text: str) -> bool:
    found = set(words(text))
    return bool(found & _ENERGY) and "mw" not in found
