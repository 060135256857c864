"""Numbers as people write them, with a decimal point or a decimal comma. One that could be either is never guessed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from cflib.files.tables.sheets import Cell, Sheet


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # the second is Indian
    )
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?")  # the usual case, which has one reading
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
MEGAWATTS = r"\s*MW$"
MONEY = r"^[$€£]\s*|\s*[$€£]$"


class Numerals:
    """Reads the cells of one table. Its other numbers settle whether 1,234 is a thousand or one and a bit."""

    def __init__(self, sheet: Sheet, columns: Iterable[int], decimal_point: bool = False) -> None:
        """`decimal_point` says that something else in the table, such as American dates, speaks for one."""
        self.sheet = sheet
        self.decimal_point = decimal_point
        self.columns = list(columns)
        self._marks: set[str] | None = None

    def read(self, row: int, column: int, unit: str = MEGAWATTS) -> float:
        """The number in a cell, which may carry the symbol of its unit."""
        cell, label = self.sheet.rows[row][column], self.sheet.header[column]
        readings = _readings(cell, unit)
        if len(set(readings.values())) > 1:
            plain_csv = self.sheet.delimiter == "," and ("." in str(cell) or self.decimal_point)
            usual = "." if plain_csv else ".,"
            readings = {mark: readings[mark] for mark in self.marks() or usual}
        values = sorted(set(readings.values()))
        if len(values) > 1:
            raise self.sheet.fault(
                row,
                f"{cell!r} under {label!r} may mean {values[0]:g} or {values[1]:g}. Write it without a thousands "
                "separator, or with a fourth decimal.",
            )
        if not values or not math.isfinite(values[0]):
            found = "is empty" if cell == "" else f"is {str(cell)[:60]!r}"
            raise self.sheet.fault(row, f"the cell under {label!r} {found}; it must be a number.")
        return values[0]

    def marks(self) -> set[str]:
        """The decimal marks that the table is known to use."""
        if self._marks is None:
            cells = (row[column] for row in self.sheet.rows.values() for column in self.columns)
            readings = (_readings(cell, f"{MEGAWATTS}|{MONEY}") for cell in cells)
            self._marks = {mark for found in readings if len(found) == 1 for mark in found}
        return self._marks


def is_number(cell: Cell, unit: str = MEGAWATTS) -> bool:
    return bool(_readings(cell, unit))


def least_reading(cell: Cell) -> float:
    """A cell's size in MW where its decimal mark hardly matters; 0 for text."""
    return min(_readings(cell, MEGAWATTS).values(), default=0.0)


def _readings(cell: Cell, unit: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it."""
    if not isinstance(cell, str):
        return dict.fromkeys(".,", cell)
    if _PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else ".,", float(cell))
    if len(cell) > 60 or any(unicodedata.category(sign) == "No" for sign in cell):  # NFKC would turn 12² into 122
        return {}
    text = re.sub(unit, "", unicodedata.normalize("NFKC", cell).translate(_SIGNS).removeprefix("'"), flags=re.I)
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # as accountants write a negative number
    return {
        mark: float(re.sub(rf"[^-+eE\d{mark}]", "", text).replace(",", "."))
        for mark, numeral in _NUMERALS.items()
        if numeral.fullmatch(text)
    }
