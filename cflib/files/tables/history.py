"""Past demands: a row per scenario, or a run of stamps in which each day (fleet) or stamp (grid) is one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.demand import DemandTable, checked_demand, open_demand
from cflib.files.tables.loads import is_long_header, load_names, loads_in, megawatts
from cflib.files.tables.mapping import Renames
from cflib.files.tables.numerals import Numerals, is_number
from cflib.files.tables.opening import Table, open_table
from cflib.files.tables.series import check_unit, in_order, time_text
from cflib.files.tables.sheets import NoHeader, Sheet, as_text, is_total, words
from cflib.files.tables.time_columns import TimeColumns
from cflib.files.tables.time_labels import hour_of, time_role
from cflib.markets.dc.grid import Grid
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.stamps import END, MINUTE, step_minutes
from cflib.types import Name

_SCENARIO_WORDS = {"scenario", "sample", "index", "id", "no", "name", "label", "comment", "note", "notes", "total"}
_SCENARIO_WORDS |= {"date", "day", "time", "timestamp", "datetime", "snapshot", "hour", "period", "utc"}
_AVERAGES = {"mean", "average", "median", "min", "max", "minimum", "maximum"}
_BY_ROW = "a history has a row per scenario"


def read_grid_history(source: Table, grid: Grid, renames: Renames) -> pd.DataFrame:
    """A row per scenario, and a column per load. A load without a column keeps the grid's value."""
    names = load_names(grid)

    def is_long(row: list[str]) -> bool:
        return is_long_header(row) and any(map(time_role, row))

    tests = is_long, lambda row: any(label in names for label in row)
    sheet = open_table(source, "history", tests, f"a column for each load; {_BY_ROW}", names.names)
    if is_long(sheet.header):
        history = _by_stamp(sheet, grid, renames)
    else:
        negative = {load.name for load in grid.loads if load.mw < 0}
        history = _by_row(sheet, _columns(sheet, names.find, names.__contains__), negative)
    return history.reindex(columns=grid.demand.index).fillna(grid.demand)


def _by_stamp(sheet: Sheet, grid: Grid, renames: Renames) -> pd.DataFrame:
    """The times only name the scenarios, so they need not be even."""
    loads = loads_in(sheet, load_names(grid), renames)
    if loads.timeline is None:
        raise CflibError(f"{sheet.path} has no column of times that tells its scenarios apart; {_BY_ROW}.")
    columns = {}
    for name, mw in megawatts(sheet, loads, grid).items():
        cells = loads.cells[name]
        passes = cells.groupby(level=0).cumcount()  # the clocks may repeat an hour
        columns[name] = pd.Series(mw, pd.MultiIndex.from_arrays([cells.index, passes]))
    history = pd.DataFrame(columns).sort_index()
    for name in history.columns[history.isna().any()]:
        time, again = history[name].isna().idxmax()
        fault = "another load has two rows and {} has one for {}" if again else "{} has no row for {}"
        raise CflibError(f"{sheet.path}: {fault.format(name, time_text(time))}. Give each load once for every time.")
    return history.reset_index(drop=True)


def read_fleet_history(source: Table, fleet: Fleet, renames: Renames) -> tuple[pd.DataFrame, int | None]:
    """A row per scenario and a column per period; and the step, if the table tells."""

    def has_hours(row: list[str]) -> bool:
        return {1, 2} <= set(map(hour_of, row))

    wanted = f"a column for each hour, from 1, or one of stamps; {_BY_ROW}"
    with suppress(NoHeader):
        sheet = open_table(source, "history", [has_hours], wanted)
        found = TimeColumns(sheet, renames, ())
        numbers_regions = found.counter is not None and (found.date is not None or None not in found.parts)
        if has_hours(sheet.header) and not numbers_regions:
            return _days_by_row(sheet, fleet), None
    try:
        sheet = open_demand(source, "history", renames)
    except NoHeader:
        raise CflibError(f"{source} has no header row with {wanted}.") from None
    table = DemandTable(sheet, fleet, renames)
    if not table.timeline.is_stamped:
        raise CflibError(f"{sheet.path} has no header row with {wanted}.")
    return _days_by_stamp(table, fleet)


def _days_by_row(sheet: Sheet, fleet: Fleet) -> pd.DataFrame:
    def hour(label: str) -> int:
        if not (number := hour_of(label)):
            raise CflibError(f"{label!r} is not an hour. Number the hours 1, 2, 3 and so on; the first is 1, not 0.")
        return number

    columns = _columns(sheet, hour, lambda label: hour_of(label) is not None)
    hours = pd.RangeIndex(1, len(columns) + 1, name="hour")
    for missing in (number for number in hours if number not in columns):
        raise CflibError(f"{sheet.path} has no demand for hour {missing}. Give every hour from 1 to {len(hours)}.")
    _check_length(sheet, len(hours), fleet)
    return _by_row(sheet, columns, set()).reindex(columns=hours)


def _days_by_stamp(table: DemandTable, fleet: Fleet) -> tuple[pd.DataFrame, int | None]:
    """The days need not follow each other."""
    sheet, stamps = table.sheet, table.parts[0].index
    wall = stamps.tz_localize(None).unique().sort_values()
    step = (wall[1:] - wall[:-1]).min() if len(wall) > 1 else fleet.step_minutes * MINUTE
    ends = stamps.name == END or (wall[0] - step == wall[0].normalize() and wall[-1] == wall[-1].normalize())
    by_day = [dict(iter(part.groupby((part.index - step if ends else part.index).date))) for part in table.parts]
    days = {}
    for day in sorted({day for part in by_day for day in part}):
        if not all(day in part for part in by_day):
            raise CflibError(f"The series that are picked from {sheet.path} do not all have {day}.")
        parts = [in_order(sheet, part[day], "history") for part in by_day]
        if step_minutes(parts[0].index) not in (None, step // MINUTE):
            raise CflibError(f"{sheet.path} has a step of {step // MINUTE} minutes, but another on {day}.")
        table.step(parts[0].index, fleet)
        days[str(day)] = table.megawatts(parts, step // MINUTE)["mw"].tolist()
    lengths = pd.Series({day: len(mw) for day, mw in days.items()})
    usual = int(lengths.mode().max())
    for day, length in lengths[lengths != usual].items():
        raise CflibError(
            f"{sheet.path} has {length} periods on {day}, and {usual} on other days. Each day of a history is a "
            "scenario, and they must be alike: remove that one."
        )
    _check_length(sheet, usual, fleet)
    hours = pd.RangeIndex(1, usual + 1, name="hour")
    return pd.DataFrame(list(days.values()), list(days), hours), step // MINUTE if usual > 1 else None


def _check_length(sheet: Sheet, periods: int, fleet: Fleet) -> None:
    if fleet.hours and periods != fleet.hours and not (fleet.can_be_cut and periods < fleet.hours):
        noun = fleet.clock.noun
        raise CflibError(f"{sheet.path} has {periods} {noun}s in each scenario, but {fleet.name} has {fleet.hours}.")


def _columns(sheet: Sheet, name_of: Callable[[str], Name], is_known: Callable[[str], bool]) -> dict[Name, int]:
    columns: dict[Name, int] = {}
    for column, label in enumerate(sheet.header):
        numeric = any(is_number(cells[column]) for cells in sheet.rows.values())
        if not label and numeric and columns:
            raise CflibError(f"{sheet.path}: column {column + 1} has numbers and no name. Name it or remove it.")
        names_rows = set(words(label)) <= _SCENARIO_WORDS or time_role(label) or label.startswith("Unnamed: ")
        if names_rows and not is_known(label):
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
    if not columns:
        raise CflibError(f"{sheet.path} has no column for a load; {_BY_ROW}.")
    return columns


def _by_row(sheet: Sheet, columns: dict[Name, int], negative: set[str]) -> pd.DataFrame:
    check_unit(sheet, " ".join(sheet.units[column] for column in columns.values()))
    numerals = Numerals(sheet, columns.values())
    rows = [
        [
            checked_demand(sheet, row, _called(name), numerals.read(row, column), name in negative)
            for name, column in columns.items()
        ]
        for row in _scenario_rows(sheet, sorted(set(range(len(sheet.header))) - set(columns.values())))
    ]
    return pd.DataFrame(rows, columns=list(columns))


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


def _called(name: Name) -> str:
    return name if isinstance(name, str) else f"hour {name}"
