"""Finding a table in a CSV or xlsx file as people save them. Cells keep their row number, for messages."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.code_pages import decode
from cflib.files.disk import read_unzipped

Cell = str | float  # empty text for an empty cell; only a spreadsheet holds numbers
Rows = Iterator[tuple[int, list[Cell]]]
HeaderTest = Callable[[list[str]], bool]

NO_RESULT = "(a formula without a saved result)"
_DELIMITERS = "\t;|, "  # the comma comes late, because it may be a decimal mark
_MAX_TITLE_ROWS = 100
_SAMPLE_CELLS = 30
_UNIT = r"(?:[kmg]?wh?|[km]var?|m?m?btu|0/1|p\.?u\.?|h|hrs?|hours?|min|start|[$€£%-]|usd|eur|gbp)"
_UNIT_CELL = re.compile(rf"[(\[]?(?:{_UNIT}(?: ?/ ?{_UNIT})?)?[)\]]?", re.IGNORECASE)
_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totaal"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


class NoHeader(CflibError):
    """No row of the file passes as the header."""


@dataclass(frozen=True)
class Sheet:
    path: Path | str  # for a table in memory, what to call it
    title: str  # all the text above the header
    header: list[str]
    units: list[str]  # from a row of units under the header; else empty texts
    rows: dict[int, list[Cell]]  # by row number in the file; as wide as the header
    delimiter: str = ""
    code_page: str = ""

    def fault(self, row: int, cause: object) -> CflibError:
        return CflibError(f"{self.path}, row {row}: {cause}")

    def texts(self, column: int) -> dict[int, str]:
        return {row: as_text(cells[column]) for row, cells in self.rows.items()}

    def sample(self, column: int) -> list[Cell]:
        """The first cells that are not empty: enough to tell what a column holds."""
        return list(islice((cells[column] for cells in self.rows.values() if cells[column] != ""), _SAMPLE_CELLS))

    def only(self, rows: Iterable[int]) -> Sheet:
        return replace(self, rows={row: self.rows[row] for row in rows})


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def folded(name: str) -> str:
    """A name without what typing and saving change: letter case, kinds of space, and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).translate(_INVISIBLE).casefold().split())


def words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(label))


def is_total(cell: Cell) -> bool:
    return " ".join(words(as_text(cell))) in _TOTALS


def is_unit_row(row: list[str]) -> bool:
    return all(_UNIT_CELL.fullmatch(label) for label in row)


def read_table_bytes(path: Path) -> bytes:
    content = read_unzipped(path)
    limits.check_size(len(content), path, limits.MAX_TEXT_BYTES)
    return content


def read_sheet(path: Path, is_header: HeaderTest, wanted: str, names: Iterable[str] = ()) -> Sheet:
    """The table under the first row that passes as a header. `wanted` describes that row; `names` may occur in it."""
    content = read_table_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise CflibError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or as CSV.")
    if content.startswith(b"PK\x03\x04"):
        sheet = _from_workbook(path, content, is_header)
    else:
        sheet = _from_text(path, *decode(content, names), is_header)
    if sheet is None:
        raise NoHeader(f"{path} has no header row with {wanted}.")
    if not sheet.rows:
        raise CflibError(f"{path} has a header but no rows below it.")
    return sheet


def _find(path: Path, rows: Rows, is_header: HeaderTest, delimiter: str = "", code_page: str = "") -> Sheet | None:
    filled = ((number, cells) for number, cells in rows if any(cell != "" for cell in cells))
    top = list(islice(filled, _MAX_TITLE_ROWS))
    labels = [[as_text(cell) for cell in cells] for _, cells in top]
    at = next((at for at, row in enumerate(labels) if is_header(row)), None)
    if at is None:
        return None
    while at + 1 < len(labels) and is_header(labels[at + 1]) and not _has_number(top[at + 1][1]):
        at += 1  # a title such as "Demand, MW" can pass as a header
    header = labels[at][: max(column for column, label in enumerate(labels[at]) if label) + 1]
    body, units = top[at + 1 :], [""] * len(header)
    if body and is_unit_row(labels[at + 1]):
        body, units = body[1:], [label.strip("()[]-") for label in labels[at + 1] + units][: len(header)]
    sheet = Sheet(path, " ".join(chain(*labels[:at])), header, units, {}, delimiter, code_page)
    for number, cells in chain(body, filled):
        comment = as_text(cells[0]).startswith(("#", "```")) and not _has_number(cells)
        repeated = cells[: len(header)] == top[at][1][: len(header)] and not all(_has_number([cell]) for cell in header)
        if not comment and not repeated:
            _add_row(sheet, number, cells)
    return sheet


def _has_number(cells: list[Cell]) -> bool:
    return any(re.fullmatch(r"[-+.,\d]+", as_text(cell)) for cell in cells)


def _counted(path: Path, rows: Rows) -> Rows:
    count = 0
    for number, cells in rows:
        count += len(cells) or 1
        limits.check_count(count, "table cells", path)
        yield number, cells


def _add_row(sheet: Sheet, number: int, cells: list[Cell]) -> None:
    """In a text file a row of another width may have slipped; beside a spreadsheet's table there may be remarks."""
    width = len(sheet.header)
    if sheet.delimiter and (len(cells) < width or any(cells[width:])):
        count = len(cells) if len(cells) < width else max(at for at, cell in enumerate(cells, 1) if cell)
        hint = " If a comma is a decimal mark, separate the columns by semicolons." * (
            sheet.delimiter == "," and count > width
        )
        raise sheet.fault(number, f"it has {count} cell{'s' * (count > 1)} and the header has {width}.{hint}")
    if any(cell != "" for cell in cells[:width]):
        sheet.rows[number] = cells[:width] + [""] * (width - len(cells))
        limits.check_count(len(sheet.rows), "table rows", sheet.path)


def _clean(text: str) -> str:
    text = (text if text.isascii() and text.isprintable() else text.translate(_INVISIBLE)).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text  # how exports keep Excel off a value


def _from_text(path: Path, text: str, code_page: str, is_header: HeaderTest) -> Sheet | None:
    text = text.rstrip("\0")
    if "\0" in text:
        raise CflibError(f"{path} is not a text file. Save the table as CSV or xlsx.")
    for delimiter in _DELIMITERS:
        if delimiter == " " and re.search(r"[\t;|]|\D,|,\D", text):
            break
        limits.check_count(text.count(delimiter) * (delimiter != " "), "table cells", path)
        if sheet := _find(path, _counted(path, _text_rows(path, text, delimiter)), is_header, delimiter, code_page):
            return sheet
    return None


def _text_rows(path: Path, text: str, delimiter: str) -> Rows:
    reader, number = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows below it.
            if reader.line_num > number and any(_swallows_rows(cell, delimiter, len(cells)) for cell in cells):
                raise CflibError(f"{path}, row {number}: a quotation mark opens here and takes in the rows below it.")
            yield number, [_clean(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise CflibError(f"{path}, row {number}: {error}. Look for a quotation mark that is not closed.") from error


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    later = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(row) >= max(width, 2) and _has_number([part.strip() for part in row]) for row in later)


@contextmanager
def workbook(path: Path, content: bytes, hidden: bool = False) -> Iterator[dict[str, Rows]]:
    """The rows of each sheet, by its title. They are read as they are used."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (load_workbook(io.BytesIO(content), read_only=True, data_only=d) for d in (True, False))
            tabs = [tab for tab in values.worksheets if hidden or tab.sheet_state == "visible"]
            yield {tab.title: _counted(path, _workbook_rows(tab, formulas[tab.title])) for tab in tabs}
    except CflibError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise CflibError(f"{path} is not a readable xlsx file ({error}). Save it as xlsx or CSV.") from error


def _from_workbook(path: Path, content: bytes, is_header: HeaderTest) -> Sheet | None:
    with workbook(path, content) as tabs:
        found = {title: sheet for title, rows in tabs.items() if (sheet := _find(path, rows, is_header))}
    found = {title: sheet for title, sheet in found.items() if sheet.rows} or dict(islice(found.items(), 1))
    if len(found) > 1:
        raise CflibError(f"{path} has such a table on several sheets ({', '.join(found)}). Keep one, or hide the rest.")
    return next(iter(found.values()), None)


def _workbook_rows(values: Any, formulas: Any) -> Rows:
    for tab in (values, formulas):
        tab.reset_dimensions()  # some programs declare too small a range
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        yield number, [_workbook_cell(cell, source) for cell, source in zip(row, written, strict=True)]


def _workbook_cell(cell: Any, source: Any) -> Cell:
    if cell.value is None:  # a formula that was never calculated must not pass for an empty cell
        return NO_RESULT if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return f"{cell.value:.2%}" if "%" in (cell.number_format or "") else float(cell.value)
    return _clean(str(cell.value))
