"""A demand, or a history of demands, from a CSV or xlsx file."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cflib.cases.grid import MAX_DEMAND_MW, Grid
from cflib.errors import CflibError, find_name
from cflib.files.tables.numerals import Numerals, is_number
from cflib.files.tables.sheets import Sheet, as_text, folded, is_total, read_sheet, words
from cflib.types import Name

if TYPE_CHECKING:
    from cflib.cases.case import Case

_KEY_LABELS = {
    "dc": ("load name", "load id", "name", "load", "loads"),
    "uc": ("hour", "hours", "hour ending", "hr", "h", "t", "period", "time"),
}
_OTHER_UNITS = {"w", "kw", "gw", "kwh", "gwh", "mva", "kva", "pu"}
_POWER_WORDS = {"mw", "p", "demand", "load", "power", "active", "value", "system", "in"} | _OTHER_UNITS
_SCENARIO_WORDS = {"scenario", "sample", "index", "id", "no", "name", "label", "comment", "note", "notes", "total"}
_SCENARIO_WORDS |= {"date", "day", "time", "timestamp", "datetime", "snapshot", "hour", "period", "utc"}
_AVERAGES = {"mean", "average", "median", "min", "max", "minimum", "maximum"}


def read_demand(path: str | Path, case: Case) -> pd.Series | pd.DataFrame:
    """MW by load, or by hour, as `case.with_demand` takes it: with the reserve, if a fleet's table has one."""
    example = "load,mw" if isinstance(case, Grid) else "hour,mw"
    wanted = f"the columns {example}"
    sheet = read_sheet(Path(path), lambda row: all(_demand_columns(row, case.kind)), wanted, _load_names(case))
    keys, powers = _demand_columns(sheet.header, case.kind)
    reserves = [at for at, label in enumerate(sheet.header) if case.kind == "uc" and _is_reserve(label)]
    for columns in (keys, powers, reserves):
        if len(columns) > 1:
            labels = " and ".join(repr(sheet.header[column]) for column in columns)
            raise CflibError(f"{path} has the columns {labels}, and either may be meant. Keep one.")
    for column in powers + reserves:
        check_unit(sheet, f"{sheet.header[column]} {sheet.units[column]}")
    name_of, numerals, fixed = _namer(case), Numerals(sheet, powers + reserves), _may_be_negative(case)
    demand: dict[Name, float] = {}
    reserve: dict[Name, float] = {}
    for row, cells in sheet.rows.items():
        try:
            name = name_of(as_text(cells[keys[0]]))
        except CflibError as error:
            if is_total(cells[keys[0]]):
                continue
            raise sheet.fault(row, error) from None
        if name in demand:
            raise sheet.fault(row, f"{_called(name)} has a row already. Keep one.")
        demand[name] = _demand(numerals, row, powers[0], name, fixed)
        if reserves:
            reserve[name] = numerals.read(row, reserves[0])
    index = list(demand) if isinstance(case, Grid) else _hours(sheet, list(demand), case)
    mw = pd.Series(demand, name="mw", dtype=float).loc[index]
    return mw.to_frame().assign(reserve_mw=pd.Series(reserve)) if reserves else mw


def _is_reserve(label: str) -> bool:
    """Without a unit, the column may as well hold percentages."""
    found = set(words(label)) - {"spinning", "requirement", "in"}
    return len(found) == 2 and bool(found & {"reserve", "reserves"}) and bool(found & {"mw", *_OTHER_UNITS})


def read_history(path: str | Path, case: Case) -> pd.DataFrame:
    """A row per scenario, and a column per load or hour. A load without a column keeps the case's value."""
    name_of, is_grid = _namer(case), isinstance(case, Grid)
    known = {folded(name) for name in _load_names(case)}

    def is_header(row: list[str]) -> bool:
        if not is_grid:
            return {1, 2} <= set(map(hour_of, row))
        return any(folded(label) in known for label in row)

    wanted = "a column for each load" if is_grid else "a column for each hour, from 1"
    sheet = read_sheet(Path(path), is_header, f"{wanted}; a history has a row per scenario", _load_names(case))
    columns = _history_columns(sheet, name_of, known)
    check_unit(sheet, " ".join(sheet.units[column] for column in columns.values()))
    index = case.demand.index if is_grid else pd.Index(_hours(sheet, list(columns), case), name="hour")
    scenarios = _scenario_rows(sheet, sorted(set(range(len(sheet.header))) - set(columns.values())))
    numerals, fixed = Numerals(sheet, columns.values()), _may_be_negative(case)
    rows = [[_demand(numerals, row, column, name, fixed) for name, column in columns.items()] for row in scenarios]
    history = pd.DataFrame(rows, columns=list(columns)).reindex(columns=index)
    return history.fillna(case.demand) if is_grid else history


def _demand_columns(header: list[str], kind: str) -> tuple[list[int], list[int]]:
    """The columns that may name the load or the hour, and those that may hold its MW."""
    labels = [" ".join(words(label)) for label in header]
    best = next((label for label in _KEY_LABELS[kind] if label in labels), None)
    keys = [at for at, label in enumerate(labels) if label == best]
    powers = [at for at, label in enumerate(labels) if label and at not in keys and set(label.split()) <= _POWER_WORDS]
    return keys, [at for at in powers if "mw" in labels[at].split()] or powers


def _history_columns(sheet: Sheet, name_of: Callable[[str], Name], known: set[str]) -> dict[Name, int]:
    columns: dict[Name, int] = {}
    for column, label in enumerate(sheet.header):
        numeric = any(is_number(cells[column]) for cells in sheet.rows.values())
        if not label and numeric and columns:
            raise CflibError(f"{sheet.path}: column {column + 1} has numbers and no name. Name it or remove it.")
        if folded(label) not in known and (set(words(label)) <= _SCENARIO_WORDS or label.startswith("Unnamed: ")):
            continue
        try:
            name = name_of(label)
        except CflibError as error:
            if not numeric:  # remarks or dates
                continue
            hint = "A column that only numbers the rows must be called scenario."
            raise CflibError(f"{sheet.path}, column {column + 1}: {error} {hint}") from None
        if columns.setdefault(name, column) != column:
            raise CflibError(f"{sheet.path} has two columns for {_called(name)}. Keep one.")
    return columns


def _scenario_rows(sheet: Sheet, label_columns: list[int]) -> list[int]:
    """A row of totals looks like a scenario but for its label, or the lack of one."""
    labels = {row: [as_text(cells[column]) for column in label_columns] for row, cells in sheet.rows.items()}
    *earlier, last = labels
    if len(earlier) > 1 and not any(labels[last]) and all(any(labels[row]) for row in earlier):
        raise sheet.fault(last, "only this row has no label, so it may be a total. Label it or remove it.")
    for row, found in labels.items():
        if any(" ".join(words(label)) in _AVERAGES for label in found):
            raise sheet.fault(row, "by its label this may be a summary, not a scenario. Remove it or relabel it.")
    return [row for row, found in labels.items() if not any(map(is_total, found))]


def check_unit(sheet: Sheet, label: str) -> None:
    """The column's own label decides; without a unit there, the title does."""
    for text in (label, sheet.title):
        found = set(words(text))
        if other := sorted(found & _OTHER_UNITS - ({"w"} if text is sheet.title else set())):
            raise CflibError(f"{sheet.path} gives its unit as {other[0]} in {text.strip()[:60]!r}. Convert it to MW.")
        if "mw" in found:
            return


def _load_names(case: Case) -> list[str]:
    return [load.name for load in case.loads] if isinstance(case, Grid) else []


def _may_be_negative(case: Case) -> set[str]:
    return {load.name for load in case.loads if load.mw < 0} if isinstance(case, Grid) else set()


def _called(name: Name) -> str:
    return name if isinstance(name, str) else f"hour {name}"


def hour_of(label: str) -> int | None:
    found = re.fullmatch(r"(?:hour|hr|he|h|t)?[ _]?(\d{1,6})(?:[.,]0+)?", folded(label))
    return int(found[1]) if found else None


def _namer(case: Case) -> Callable[[str], Name]:
    """From a cell to the load or the hour that it names."""
    names = set(_load_names(case))
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(folded(name), []).append(name)

    def load(text: str) -> Name:
        found = [text] if text in names else alike.get(folded(text), [])
        return found[0] if len(found) == 1 else find_name(text, _load_names(case), "load")

    def hour(text: str) -> Name:
        if not (number := hour_of(text)):
            raise CflibError(f"{text!r} is not an hour. Number the hours 1, 2, 3 and so on; the first is 1, not 0.")
        return number

    return load if isinstance(case, Grid) else hour


def _hours(sheet: Sheet, given: list[Name], case: Case) -> list[Name]:
    cut = getattr(case, "can_be_cut", False) and len(given) < len(case.demand)
    hours: list[Name] = list(range(1, (len(given) if cut else len(case.demand) or len(given)) + 1))
    present = set(given)
    for hour in hours:
        if hour not in present:
            raise CflibError(f"{sheet.path} has no demand for hour {hour}. Give every hour from 1 to {len(hours)}.")
    if len(given) > len(hours):
        raise CflibError(f"{sheet.path} has {len(given)} hours, but {case.name} has {len(hours)}.")
    return hours


def _demand(numerals: Numerals, row: int, column: int, name: Name, may_be_negative: set[str]) -> float:
    mw = numerals.read(row, column)
    if mw < 0 and name not in may_be_negative:
        raise numerals.sheet.fault(row, f"the demand of {_called(name)} is negative ({mw:g} MW); it must be 0 or more.")
    if abs(mw) > MAX_DEMAND_MW:
        raise numerals.sheet.fault(row, f"the demand of {_called(name)} is {mw:g} MW; the limit is {MAX_DEMAND_MW:g}.")
    return mw
