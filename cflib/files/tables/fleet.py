"""A fleet from a CSV or xlsx file with a row per unit. It comes without a demand."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.files.nets.tables import listed
from cflib.files.tables.fleet_columns import REQUIRED, Column, read_columns
from cflib.files.tables.fleet_labels import PER_UNIT, Label
from cflib.files.tables.mapping import Renames
from cflib.files.tables.numerals import MEGAWATTS, MONEY, Numerals
from cflib.files.tables.sheets import Sheet, as_text, folded, is_total
from cflib.markets.uc.case.fleet import MAX_UNITS, Fleet
from cflib.markets.uc.case.periods import MAX_COST, require
from cflib.markets.uc.case.units import ThermalUnit
from cflib.wording import number

_SEGMENTS = 10  # of a quadratic cost
_COLD = ("cold_startup_cost", "cold_after_hours")
_SWITCHES = ("initially_on", "must_run")
_TRUTH = dict.fromkeys("1 1.0 true yes y on online wahr ja vrai oui verdadero".split(), True)  # noqa: SIM905
_TRUTH |= dict.fromkeys("0 0.0 false no n off offline falsch nein faux non falso".split(), False)  # noqa: SIM905


def read_fleet(path: Path, name: str, renames: Renames, whole: bool = False) -> Fleet:
    sheet, columns = read_columns(path, renames)
    left_out = (*_COLD, "quadratic_cost") if not whole else () if columns.keys() >= set(_COLD) else _COLD
    columns = {field: column for field, column in columns.items() if field not in left_out}
    if len(sheet.rows) > MAX_UNITS:
        raise CflibError(f"{path} has {len(sheet.rows):,} units; cflib reads at most {MAX_UNITS:,}.")
    labels = [columns["name"].at] if "name" in columns else range(len(sheet.header))
    totals = [row for row, cells in sheet.rows.items() if any(is_total(cells[at]) for at in labels)]
    sheet = replace(sheet, rows={row: cells for row, cells in sheet.rows.items() if row not in totals})
    if status := columns.pop("initial_status", None):
        columns.setdefault(_kind_of_status(sheet, status, columns), status)
    numerals = Numerals(sheet, [column.at for field, column in columns.items() if field not in ("name", *_SWITCHES)])
    units: dict[str, ThermalUnit] = {}
    for count, (row, cells) in enumerate(sheet.rows.items(), 1):
        typed = as_text(cells[columns["name"].at]) if "name" in columns else f"g{count}"
        unit = _unit(sheet, row, typed, _values(sheet, row, columns, numerals))
        if units.setdefault(unit.name, unit) is not unit:
            raise sheet.fault(row, f"{unit.name} has a row already. Give every unit a name of its own.")
    return Fleet(
        name, tuple(units.values()), notes=_notes(sheet, list(units), columns, totals) + _segment_note(units.values())
    )


def _kind_of_status(sheet: Sheet, status: Column, columns: dict[str, Column]) -> str:
    """An initial status is on or off, or in textbooks the hours on (positive) or off (negative)."""
    texts = {folded(as_text(cells[status.at])) for cells in sheet.rows.values()} - {""}
    label = Label.of(sheet.header[status.at], sheet.units[status.at])
    in_hours = label.units and label.conversion("initial_hours") == ""
    is_switch = "initial_hours" in columns or (texts <= _TRUTH.keys() and not in_hours)
    return "initially_on" if is_switch else "initial_hours"


def _values(sheet: Sheet, row: int, columns: dict[str, Column], numerals: Numerals) -> dict[str, Any]:
    values: dict[str, Any] = {"min_mw": 0.0}
    for field, column in columns.items():
        text = folded(as_text(sheet.rows[row][column.at]))
        if field == "name" or (not text and field not in REQUIRED):
            continue
        if field in _SWITCHES:
            if text not in _TRUTH:
                raise sheet.fault(row, f"{field} is {text!r}; it must be true or false, yes or no, or 1 or 0.")
            values[field] = _TRUTH[text]
        elif field.endswith("_mw"):
            symbol = "" if column.conversion == PER_UNIT else MEGAWATTS
            values[field] = math.inf if text in ("inf", "infinity") else numerals.read(row, column.at, symbol)
        else:
            values[field] = numerals.read(row, column.at, r"\s*h$" if field.endswith("hours") else MONEY)
    for field, column in columns.items():
        if column.conversion and math.isfinite(values.get(field, math.inf)):
            values[field] *= values["max_mw"] if column.conversion == PER_UNIT else 60
    return values


def _unit(sheet: Sheet, row: int, typed: str, values: dict[str, Any]) -> ThermalUnit:
    name = " ".join(unicodedata.normalize("NFC", typed).split())
    if not name or any(unicodedata.category(sign) == "Cc" for sign in name):
        raise sheet.fault(row, f"{name!r} is not a name. Give the unit one in plain text, or remove the row.")
    if "ramp_mw" in values:
        values["ramp_up_mw"] = values["ramp_down_mw"] = values.pop("ramp_mw")
    if hours := values.get("initial_hours"):
        if values.setdefault("initially_on", hours > 0) and hours < 0:
            raise sheet.fault(row, f"{name} is initially on, but its initial hours are {hours:g}, which means off.")
        values["initial_hours"] = abs(hours)
    try:
        quadratic, cost, hours = values.pop("quadratic_cost", 0.0), *(values.pop(field, None) for field in _COLD)
        if (cost is None) != (hours is None):
            raise CflibError(f"{name} needs both cold_startup_cost and cold_after_hours, or neither.")
        return _with_quadratic_cost(
            ThermalUnit(name, **values, cold_starts=() if cost is None else ((hours, cost),)), quadratic
        )
    except CflibError as error:
        raise sheet.fault(row, error) from None


def _with_quadratic_cost(unit: ThermalUnit, quadratic: float) -> ThermalUnit:
    require(f"Unit {unit.name}", "quadratic_cost", quadratic, 0, MAX_COST)
    corners = np.unique(np.linspace(unit.min_mw, unit.max_mw, _SEGMENTS + 1)).tolist()
    return replace(unit, curves=(tuple((mw, quadratic * mw**2) for mw in corners),)) if quadratic else unit


def _segment_note(units: Iterable[ThermalUnit]) -> tuple[str, ...]:
    """A chord of q p² over a width w lies at most q w² / 4 above it."""
    curves = [curve for unit in units for curve in unit.curves if len(curve) > 1]
    error = sum(curve[-1][1] / curve[-1][0] ** 2 * (curve[1][0] - curve[0][0]) ** 2 / 4 for curve in curves)
    note = (
        f"Quadratic costs are {_SEGMENTS} segments each, which overstates an hour's cost by at most {number(error)} $."
    )
    return (note,) if curves else ()


def _notes(sheet: Sheet, names: list[str], columns: dict[str, Column], totals: list[int]) -> tuple[str, ...]:
    read = {column.at: field for field, column in columns.items()}
    converted = {column.at: f" ({column.conversion})" for column in columns.values() if column.conversion}
    signed = [columns["initial_hours"].at] if "initial_hours" in columns and "initially_on" not in columns else []
    findings = {
        "These columns of the table are left out: {}.": [
            label
            for at, label in enumerate(sheet.header)
            if label and at not in read and not label.startswith("Unnamed: ")
        ],
        "These columns are read as follows: {}.": [
            f"{sheet.header[at] or 'the first'} as {field}{converted.get(at, '')}"
            for at, field in sorted(read.items())
            if at in converted or not Label.of(sheet.header[at]).is_usual
        ],
        "{} counts the hours on if positive, and the hours off if negative.": [sheet.header[at] for at in signed],
        "The table has no column of names, so its units are {}.": [] if "name" in columns else names,
        "Row {} is taken for a total and left out.": list(map(str, totals)),
        "Empty cells take the default: {}.": [
            f"{field} of {name}"
            for name, cells in zip(names, sheet.rows.values(), strict=True)
            for at, field in sorted(read.items())
            if cells[at] == ""
        ],
        f"The file is not in Unicode and was read as {sheet.code_page}. Save it as UTF-8 if these look wrong: {{}}.": [
            name for name in names if sheet.code_page and not name.isascii()
        ],
    }
    # Every column is named, because any of them may hold a limit.
    most = {text: len(found) if text.startswith("These columns") else 8 for text, found in findings.items()}
    return tuple(text.format(listed(found, most[text])) for text, found in findings.items() if found)
