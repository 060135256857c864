"""A fleet from a CSV or xlsx file with a row per unit. It comes without a demand."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from cflib.cases.fleet import MAX_UNITS, Fleet, ThermalUnit
from cflib.errors import CflibError
from cflib.files.net_tables import listed
from cflib.files.numerals import MEGAWATTS, MONEY, Numerals
from cflib.files.sheets import Sheet, as_text, folded, is_total, read_sheet, words

_CURRENCY = r"(?:[$€£]|usd|eur|gbp)"
_MW, _RAMP, _HOURS = "mw", "mw(?:/h(?:r|our)?)?", "h|hrs?|hours?"
# Each column: the units that its label may state in brackets, and other names for it.
_COLUMNS = {
    "name": (".*", "unit generator gen unitname generatorname"),
    "min_mw": (_MW, "min pmin minpmw pminmw minoutput minimum"),
    "max_mw": (_MW, "max pmax maxpmw pmaxmw maxoutput maximum capacity capacitymw"),
    "bid": (f"{_CURRENCY}/mwh?", "cost marginalcost variablecost"),
    "no_load_cost": (f"{_CURRENCY}(?:/h(?:r|our)?)?", "noload fixedcost"),
    "startup_cost": (f"{_CURRENCY}(?:/start)?", "startcost"),
    "shutdown_cost": (_CURRENCY, "stopcost"),
    "ramp_mw": (_RAMP, "ramp ramplimit"),
    "ramp_up_mw": (_RAMP, "rampup rampuplimit"),
    "ramp_down_mw": (_RAMP, "rampdown rampdownlimit"),
    "min_up_hours": (_HOURS, "minup minuptime"),
    "min_down_hours": (_HOURS, "mindown mindowntime"),
    "startup_mw": (_MW, "startuplimit"),
    "shutdown_mw": (_MW, "shutdownlimit"),
    "initially_on": (".*", ""),
    "initial_hours": (_HOURS, ""),
    "initial_mw": (_MW, "initialpower"),
    "must_run": (".*", ""),
}
_FIELDS = {alias: field for field, (_, other) in _COLUMNS.items() for alias in (field.replace("_", ""), *other.split())}
_REQUIRED = ("name", "max_mw", "bid")
_SWITCHES = ("initially_on", "must_run")
_TRUTH = dict.fromkeys("1 1.0 true yes y on wahr ja vrai oui verdadero".split(), True)  # noqa: SIM905
_TRUTH |= dict.fromkeys("0 0.0 false no n off falsch nein faux non falso".split(), False)  # noqa: SIM905
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def read_fleet(path: Path, name: str) -> Fleet:
    wanted = "the columns of a fleet, at least name,max_mw,bid"
    sheet = read_sheet(path, lambda row: len({_field(label) for label in row} - {None}) > 1, wanted)
    columns = _columns(sheet)
    if len(sheet.rows) > MAX_UNITS:
        raise CflibError(f"{path} has {len(sheet.rows):,} units; cflib reads at most {MAX_UNITS:,}.")
    totals = [row for row, cells in sheet.rows.items() if is_total(cells[columns["name"]])]
    sheet = replace(sheet, rows={row: cells for row, cells in sheet.rows.items() if row not in totals})
    numerals = Numerals(sheet, [column for field, column in columns.items() if field not in ("name", *_SWITCHES)])
    units: dict[str, ThermalUnit] = {}
    for row in sheet.rows:
        unit = _unit(sheet, row, columns, numerals)
        if units.setdefault(unit.name, unit) is not unit:
            raise sheet.fault(row, f"{unit.name} has a row already. Give every unit a name of its own.")
    return Fleet(name, tuple(units.values()), notes=_notes(sheet, columns, totals))


def _key(label: str) -> str:
    return "".join(words(_BRACKETS.sub("", label)))


def _field(label: str) -> str | None:
    return _FIELDS.get(_key(label))


def _columns(sheet: Sheet) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, label in enumerate(sheet.header):
        field = _field(label)
        if field is None:
            continue
        if columns.setdefault(field, column) != column:
            first = sheet.header[columns[field]]
            raise CflibError(f"{sheet.path} has the columns {first!r} and {label!r}, and both mean {field}. Keep one.")
        for unit in [*_BRACKETS.findall(folded(label)), *folded(sheet.units[column]).replace(" ", "").split()]:
            if not re.fullmatch(_COLUMNS[field][0], unit.replace(" ", "")):
                raise CflibError(
                    f"{sheet.path}: the unit of the column {label!r} is not that of {field}. Convert it: power is in "
                    "MW, ramps in MW/h, times in hours and bids in $/MWh."
                )
    _check_no_misspelling(sheet, columns)
    if missing := [field for field in _REQUIRED if field not in columns]:
        raise CflibError(f"{sheet.path} has no column {missing[0]}. A fleet needs at least {', '.join(_REQUIRED)}.")
    if "ramp_mw" in columns and columns.keys() & {"ramp_up_mw", "ramp_down_mw"}:
        raise CflibError(f"{sheet.path} has ramp_mw beside a ramp for one direction. Keep one or the other.")
    return columns


def _check_no_misspelling(sheet: Sheet, columns: dict[str, int]) -> None:
    """A limit under a misspelt label would be dropped from the market."""
    given = {*columns, *(("ramp_up_mw", "ramp_down_mw") * ("ramp_mw" in columns))}
    unused = [alias for alias, field in _FIELDS.items() if field not in given]
    for label in sheet.header:
        if not _field(label) and (close := difflib.get_close_matches(_key(label), unused, n=1, cutoff=0.75)):
            raise CflibError(
                f"{sheet.path} has an unknown column {label!r}. Did you mean {_FIELDS[close[0]]}? Rename or remove it."
            )


def _unit(sheet: Sheet, row: int, columns: dict[str, int], numerals: Numerals) -> ThermalUnit:
    cells = sheet.rows[row]
    name = " ".join(unicodedata.normalize("NFC", as_text(cells[columns["name"]])).split())
    if not name or any(unicodedata.category(sign) == "Cc" for sign in name):
        raise sheet.fault(row, f"{name!r} is not a name. Give the unit one in plain text, or remove the row.")
    values: dict[str, Any] = {"name": name, "min_mw": 0.0}
    for field, column in columns.items():
        text = folded(as_text(cells[column]))
        if field == "name" or (not text and field not in _REQUIRED):
            continue
        if field in _SWITCHES:
            if text not in _TRUTH:
                raise sheet.fault(row, f"{field} is {text!r}; it must be true or false, yes or no, or 1 or 0.")
            values[field] = _TRUTH[text]
        elif field.endswith("_mw"):
            values[field] = math.inf if text in ("inf", "infinity") else numerals.read(row, column, MEGAWATTS)
        else:
            values[field] = numerals.read(row, column, r"\s*h$" if field.endswith("hours") else MONEY)
    if "ramp_mw" in values:
        values["ramp_up_mw"] = values["ramp_down_mw"] = values.pop("ramp_mw")
    try:
        return ThermalUnit(**values)
    except CflibError as error:
        raise sheet.fault(row, error) from None


def _notes(sheet: Sheet, columns: dict[str, int], totals: list[int]) -> tuple[str, ...]:
    names = [as_text(cells[columns["name"]]) for cells in sheet.rows.values()]
    named = list(zip(names, sheet.rows.values(), strict=True))
    findings = {
        "These columns of the table are left out: {}.": [
            label for label in sheet.header if label and not _field(label) and not label.startswith("Unnamed: ")
        ],
        "Row {} is taken for a total and left out.": list(map(str, totals)),
        "Empty cells take the default: {}.": [
            f"{field} of {name}" for name, cells in named for field, column in columns.items() if cells[column] == ""
        ],
        f"The file is not in Unicode and was read as {sheet.code_page}. Save it as UTF-8 if these look wrong: {{}}.": [
            name for name in names if sheet.code_page and not name.isascii()
        ],
    }
    return tuple(text.format(listed(found, 8)) for text, found in findings.items() if found)
