"""An operator's own schedule: outputs or commitments, as a table in memory or in a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files.disk import name_and_suffix, read_json
from cflib.files.fleets.ucjl_solution import read_solution
from cflib.files.nets.results import by_unit_name, is_solved_net, net_outputs, slacks
from cflib.files.tables.elements import Elements, Names, long, refuse_repeats, wide
from cflib.files.tables.mapping import Renames
from cflib.files.tables.matching import fleet_periods
from cflib.files.tables.numerals import Numerals, is_number
from cflib.files.tables.opening import Table, has_labels, has_time_label, has_times_across, open_table, without_totals
from cflib.files.tables.series import in_order, is_energy, time_text, unit_text, without_skipped_hour
from cflib.files.tables.sheets import Cell, Sheet, folded, words
from cflib.files.tables.time_labels import label_words
from cflib.files.tables.timeline import Context
from cflib.markets.dc.grid import Grid
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.wording import listing

_STATUSES = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_STATUSES |= {"wahr": 1.0, "vrai": 1.0, "verdadero": 1.0, "falsch": 0.0, "faux": 0.0, "falso": 0.0}
_OUTPUT_WORDS = {"mw", "mwh", "p", "pg", "in", "dispatch", "output", "generation", "production", "power", "value"}
_STATUS_WORDS = {"status", "state", "unit", "is", "on", "off", "online", "commitment", "committed", "u"}


@dataclass(frozen=True)
class Schedule:
    """Periods x units, in the case's order. A grid has one period."""

    table: pd.DataFrame  # outputs, or commitments
    on: pd.DataFrame | None = None  # the commitments, if the source has them beside the outputs
    notes: tuple[str, ...] = ()


def read_schedule(source: Any, case: Grid | Fleet, renames: Renames) -> Schedule:
    """Units that need no decision may be left out, and so may a grid's slack."""
    if isinstance(source, str | os.PathLike) and name_and_suffix(Path(source))[1] == ".json":
        source = read_json(os.path.expanduser(source))
    if isinstance(source, pd.Series) and source.map(np.ndim).any():
        source = source.to_dict()
    if isinstance(case, Grid) and is_solved_net(source):
        source = net_outputs(source, case)
    if isinstance(source, Mapping):
        outputs, on = read_solution(source) or (source, None)
        schedule = Schedule(_read(_frame(outputs), case, {}).table, _read(_frame(on), case, {}).table if on else None)
    elif isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series):
        schedule = _read(source, case, renames)
    else:
        raise CflibError("A schedule is a table with a column per unit and a row per hour, or the path of one.")
    if missing := _missing(schedule, case):
        raise CflibError(f"The schedule lacks {listing(missing)}. Give every unit, with 0 for one that is off.")
    return schedule


def _frame(by_unit: Mapping[Any, Any]) -> pd.DataFrame:
    """Values that have their own stamps or hours keep them."""
    if by_unit and all(isinstance(values, pd.Series | Mapping) for values in by_unit.values()):
        columns = {name: pd.Series(values) for name, values in by_unit.items()}
    else:
        given = {name: np.atleast_1d(np.asarray(values, dtype=object)) for name, values in by_unit.items()}
        columns = {name: pd.Series(list(values), dtype=object) for name, values in given.items()}
    try:
        return pd.DataFrame(columns)
    except (TypeError, ValueError) as error:
        raise CflibError("The units of the schedule do not all have the same periods.") from error


def _missing(schedule: Schedule, case: Grid | Fleet) -> list[str]:
    absent = [unit for unit in case.units if unit.name not in schedule.table]
    if isinstance(case, Grid):
        optional = slacks(case) if absent else set()
        return [unit.name for unit in absent if unit.name not in optional]
    commitments = schedule.on is None and np.allclose(schedule.table, schedule.table > 0.5, atol=1e-4)
    thermal = [unit for unit in absent if isinstance(unit, ThermalUnit)]
    return [unit.name for unit in thermal if not commitments or _needs_commitment(unit)]


def _needs_commitment(unit: ThermalUnit) -> bool:
    """PyPSA gives no status to a unit for which being on costs nothing and forces nothing."""
    return bool(np.any(unit.min_mw) or unit.no_load_cost or unit.startup_cost or unit.shutdown_cost or unit.curves)


def _read(source: Table, case: Grid | Fleet, renames: Renames) -> Schedule:
    order = [unit.name for unit in case.units] + [store.name for store in getattr(case, "storage", ())]
    names = Names(order, "unit of the schedule")
    needed = len(case.units) - len(getattr(case, "profiled", ()))

    def has_units(row: list[str]) -> bool:  # one name may begin a unit's own row
        return sum(label in names for label in row) > (needed > 1)

    def has_values(row: list[str]) -> bool:
        if isinstance(case, Grid):
            return len(row) > 1 and any("mw" in words(label) for label in row)
        return has_times_across(row) or has_time_label(row)

    def is_header(row: list[str]) -> bool:
        is_data = needed == 1 and any(is_number(label) and label not in names for label in row)
        return (has_units(row) and not is_data) or has_values(row)

    wanted = "a column for each unit, or one of units and one of " + ("MW" if isinstance(case, Grid) else "times")
    sheet = without_totals(open_table(source, "schedule", [is_header, has_labels], wanted, order))
    if isinstance(case, Grid) and not has_units(sheet.header):
        sheet = by_unit_name(sheet, case)
    context = Context(renames)
    if isinstance(case, Fleet):
        context = Context(renames, case.step_minutes, case.stamps[0] if case.stamps else None)
    key = None if has_units(sheet.header) else names.column_in(sheet)
    if key is None and not any(label in names for label in sheet.header):
        raise CflibError(f"{sheet.path} names none of the units ({listing(order)}). Give it {wanted}.")
    if key is None:
        units = wide(sheet, names, context, [at for at in range(len(sheet.header)) if _holds_values(sheet, at)])
    else:
        units = long(sheet, key, names, context, [_OUTPUT_WORDS, _STATUS_WORDS], "schedule")
    if isinstance(case, Grid):
        refuse_repeats(sheet, units, "A grid is solved for one: keep that.")
    else:
        units = _by_period(sheet, units, case, is_long=key is not None)
    step = case.step_minutes if isinstance(case, Fleet) else 60
    table = _values(sheet, units, step)[[name for name in order if name in units.cells]]
    notes: tuple[str, ...] = ()
    if step != 60 and any(is_energy(unit_text(sheet, at)) for at in units.columns):
        notes = (f"The schedule is given in MWh per {step} minutes, and is converted to MW.",)
    status = None if key is None or isinstance(case, Grid) else _status_column(sheet, key, units)
    if status is None:
        return Schedule(table, notes=notes)
    thermal = [unit.name for unit in case.units if isinstance(unit, ThermalUnit) and unit.name in table]
    statuses = replace(units, cells={name: units.cells[name].assign(column=status) for name in thermal})
    return Schedule(table, _values(sheet, statuses, 60), notes)


def _by_period(sheet: Sheet, units: Elements, fleet: Fleet, is_long: bool) -> Elements:
    """Each unit's cells for the fleet's periods, in order."""
    if is_long and units.timeline is None:
        refuse_repeats(sheet, units, "")
        units = replace(units, cells={name: cells.set_axis([1]) for name, cells in units.cells.items()})
    times = None
    ordered: dict[str, pd.DataFrame] = {}
    for name, cells in units.cells.items():
        what = f"schedule of {name}" if is_long else "schedule"
        ordered[name] = cells = in_order(sheet, without_skipped_hour(sheet, cells, []), what)
        times = cells.index if times is None or len(cells) > len(times) else times
    assert times is not None
    for name, cells in ordered.items():
        if not cells.index.equals(times):
            lacking = times.difference(cells.index)
            place = time_text(lacking[0]) if len(lacking) else "the hour that the clocks repeat"
            raise CflibError(f"{sheet.path} has no value for {name} at {place}. Give 0 for a unit that is off.")
    rows = fleet_periods(times, units.timeline.counter if units.timeline else "", fleet, sheet.path)
    return replace(units, cells={name: cells.iloc[rows] for name, cells in ordered.items()})


def _status(cell: Cell) -> float | None:
    return _STATUSES.get(folded(cell)) if isinstance(cell, str) else None


def _holds_values(sheet: Sheet, column: int) -> bool:
    return any(is_number(cell) or _status(cell) is not None for cell in sheet.sample(column))


def _status_column(sheet: Sheet, key: int, units: Elements) -> int | None:
    """Of a long table that has commitments beside its outputs."""
    for at, label in enumerate(sheet.header):
        found = set(label_words(label))
        is_status = bool(found - {"unit"}) and found <= _STATUS_WORDS
        if is_status and at != key and at not in units.columns and _holds_values(sheet, at):
            return at
    return None


def _values(sheet: Sheet, units: Elements, step: int) -> pd.DataFrame:
    columns = units.columns
    numerals = Numerals(sheet, columns, bool(units.timeline and units.timeline.american))
    per_mw = {at: 60 / step if is_energy(unit_text(sheet, at)) else 1.0 for at in columns}

    def value(row: int, column: int) -> float:
        status = _status(sheet.rows[row][column])
        return numerals.read(row, column) * per_mw[column] if status is None else status

    table = pd.DataFrame({name: list(map(value, cells["row"], cells["column"])) for name, cells in units.cells.items()})
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))
