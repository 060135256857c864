"""A fleet's demand, from a table in a file or in pandas."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import pandas as pd

from cflib.errors import CflibError
from cflib.files.tables.mapping import Renames, mapped, to_give, unmatched
from cflib.files.tables.numbered import assumed_hours
from cflib.files.tables.numerals import Numerals
from cflib.files.tables.opening import Table, has_labels, has_time_label, has_times_across, open_table, without_totals
from cflib.files.tables.regions import key_columns, picked, refuse_several, rows_with
from cflib.files.tables.series import (
    OTHER_UNITS,
    check_unit,
    holds_numbers,
    in_order,
    is_energy,
    may_be_power,
    power_columns,
    time_text,
    unit_text,
    without_skipped_hour,
)
from cflib.files.tables.sheets import Sheet, folded, words
from cflib.files.tables.time_labels import label_words
from cflib.files.tables.timeline import Context, Timeline, read_timeline
from cflib.markets.dc.grid import MAX_DEMAND_MW
from cflib.markets.uc.case.fleet import MAX_PERIODS, Fleet
from cflib.markets.uc.case.stamps import step_minutes
from cflib.wording import listing

POWER_WORDS = {"mw", "p", "demand", "load", "power", "active", "value", "system", "in"} | OTHER_UNITS
_VOCABULARIES = POWER_WORDS, POWER_WORDS | {"total", "mwh", "set"}
_WANTED = "the columns hour,mw, or time,mw"


@dataclass(frozen=True)
class Demand:
    table: pd.Series | pd.DataFrame  # as `Fleet.with_demand` takes it
    step: int | None  # in minutes, if the table tells
    notes: tuple[str, ...]


def with_table(fleet: Fleet, source: Table, renames: Renames) -> Fleet:
    """The fleet under the table's demand, at its step, and with a note on each choice that was made in reading it."""
    demand = read_demand(source, fleet, renames)
    if demand.step is not None and not fleet.has_step:
        fleet = fleet.with_step(demand.step)
    fleet = fleet.with_demand(demand.table)
    return replace(fleet, notes=tuple(dict.fromkeys((*fleet.notes, *demand.notes))))


def read_demand(source: Table, fleet: Fleet, renames: Renames) -> Demand:
    """MW by stamp, or by period from 1: with the reserve, if the table has one."""
    table = DemandTable(open_demand(source, "demand", renames), fleet, renames)
    parts = [in_order(table.sheet, cells, "demand") for cells in table.parts]
    _check_span(table, parts[0].index, fleet)
    step = table.step(parts[0].index, fleet)
    mw = table.megawatts(parts, step or fleet.step_minutes)
    notes = table.notes(step or fleet.step_minutes)
    if not table.timeline.is_stamped:
        if mw.index[0] == 0 and table.timeline.counter:
            notes += ("The demand numbers its periods from 0. Questions and results number them from 1.",)
        mw.index = pd.RangeIndex(1, len(mw) + 1)
        if step is None and not fleet.has_step and table.timeline.counter == "period" and len(mw) > 25:
            notes += (assumed_hours(),)
    return Demand(mw if "reserve_mw" in mw else mw["mw"], step, notes)


def open_demand(source: Table, what: str, renames: Renames) -> Sheet:
    own = set(map(folded, renames))

    def is_usual(row: list[str]) -> bool:
        powers = [label for label in row if folded(label) in own or set(label_words(label) or [""]) <= POWER_WORDS]
        return bool(powers) and has_time_label(row)

    tests = is_usual, lambda row: has_time_label(row) or has_times_across(row), has_labels
    return without_totals(open_table(source, what, tests, _WANTED, renames))


class DemandTable:
    """Where a sheet has its demand: the columns, and the cells of each series that is part of it."""

    def __init__(self, sheet: Sheet, fleet: Fleet, renames: Renames) -> None:
        self.sheet, self.picks = picked(sheet, renames)
        rows = {label for labels in self.picks.values() for label in labels}
        self.renames = renames = {label: name for label, name in renames.items() if label not in rows}
        self.timeline = self._timeline(Context(renames, step=fleet.step_minutes if fleet.has_step else None))
        sheet = self.sheet
        free = [at for at in range(len(sheet.header)) if at not in self.timeline.columns]
        self.reserves = mapped(sheet, renames, "reserve_mw") or [at for at in free if _is_reserve(sheet.header[at])]
        if len(self.reserves) > 1:
            labels = listing([repr(sheet.header[at]) for at in self.reserves])
            raise CflibError(f"{sheet.path} has the columns {labels}, and either may be meant. Keep one.")
        keys = key_columns(sheet, free)
        self.free = [at for at in free if at not in self.reserves and not (at in keys and holds_numbers(sheet, at))]
        if self.timeline.is_across:
            self.powers, self.reserves = sorted(set(self.timeline.cells["column"])), []
        else:
            self.powers = power_columns(sheet, self.free, renames, _VOCABULARIES, "demand")
        for column in self.powers + self.reserves:
            check_unit(sheet, unit_text(sheet, column))
        self.parts = [without_skipped_hour(sheet, cells, self.powers) for cells in self._picked_cells()]
        for cells in self.parts:
            refuse_several(sheet, cells, [at for at in keys if at not in self.powers])
        self.numerals = Numerals(sheet, self.powers + self.reserves + self.free, self.timeline.american)

    def _timeline(self, context: Context) -> Timeline:
        if timeline := read_timeline(self.sheet, context):
            return timeline
        raise CflibError(
            f"{self.sheet.path} has no column that tells the time: a fleet's demand has {_WANTED}. If "
            f"{self.sheet.header[0]!r} numbers the periods, give {to_give(self.sheet.header[0], 'period')}."
        )

    def _picked_cells(self) -> list[pd.DataFrame]:
        """Dates that are picked make one series together. Regions make one each."""
        cells, regions = self.timeline.cells, {at: self.picks[at] for at in self.picks.keys() - self.timeline.columns}
        rows = [[set(rows_with(self.sheet, at, [label])) for label in labels] for at, labels in regions.items()]
        parts = [cells[cells["row"].isin(set(self.sheet.rows).intersection(*each))] for each in product(*rows)]
        return [part for part in parts if len(part)]

    def step(self, times: pd.Index, fleet: Fleet) -> int | None:
        step = (step_minutes(times) if self.timeline.is_stamped else None) or self.timeline.step
        if step and fleet.has_step and step != fleet.step_minutes:
            raise CflibError(
                f"{self.sheet.path} has a step of {step} minutes, but {fleet.name} has one of {fleet.step_minutes}."
            )
        return step

    def megawatts(self, parts: list[pd.DataFrame], step: int) -> pd.DataFrame:
        """The sum of the parts, which are in time order, under mw and perhaps reserve_mw."""
        if not all(part.index.equals(parts[0].index) for part in parts):
            raise CflibError(f"The series that are picked from {self.sheet.path} do not cover the same times.")
        return reduce(pd.DataFrame.add, (self._read(part, step) for part in parts))

    def _read(self, cells: pd.DataFrame, step: int) -> pd.DataFrame:
        per_mw = {at: 60 / step if is_energy(unit_text(self.sheet, at)) else 1.0 for at in self.powers}
        columns = [[at] for at in cells["column"]] if self.timeline.is_across else [self.powers] * len(cells)
        values = []
        for time, row, own in zip(cells.index, cells["row"], columns, strict=True):
            mw = sum(self.numerals.read(row, at) * per_mw[at] for at in own)
            values.append(checked_demand(self.sheet, row, time_text(time), mw))
        table = pd.DataFrame({"mw": values}, cells.index)
        if self.reserves:
            table["reserve_mw"] = [self.numerals.read(row, self.reserves[0]) for row in cells["row"]]
        return table

    def notes(self, step: int) -> tuple[str, ...]:
        sheet, notes = self.sheet, list(self.timeline.notes)
        labels = [repr(sheet.header[at]) for at in self.powers]
        rivals = [repr(sheet.header[at]) for at in may_be_power(sheet, self.free) if at not in self.powers]
        absent = [repr(label) for label in unmatched(sheet, self.renames)]
        if mapped(sheet, self.renames, "mw"):
            if len(labels) > 1:
                notes.append(f"The demand is the sum of the columns {listing(labels)}.")
        elif rivals and not self.timeline.is_across:
            notes.append(f"The demand is the column {labels[0]}, and not {listing(rivals)}.")
        if absent and not self.timeline.is_across:
            notes.append(f"The demand's table has no {listing(absent)}. It is read from {listing(labels)}.")
        if len(self.parts) > 1:
            picks = [label for labels in self.picks.values() if len(labels) > 1 for label in labels]
            notes.append(f"The demand is the sum of {listing(picks)}.")
        if step != 60 and any(is_energy(unit_text(sheet, at)) for at in self.powers):
            notes.append(f"The demand is given in MWh per {step} minutes, and is converted to MW.")
        return tuple(notes)


def _is_reserve(label: str) -> bool:
    """Without a unit, the column may as well hold percentages."""
    found = set(words(label)) - {"spinning", "requirement", "in"}
    return len(found) == 2 and bool(found & {"reserve", "reserves"}) and bool(found & {"mw", *OTHER_UNITS})


def _check_span(table: DemandTable, times: pd.Index, fleet: Fleet) -> None:
    path, count = table.sheet.path, len(times)
    if count > MAX_PERIODS:
        raise CflibError(
            f"{path} has {count:,} periods, from {time_text(times[0])} to {time_text(times[-1])}, and a fleet may have "
            f"{MAX_PERIODS}. Keep only the rows of the days that are to be explained."
        )
    if table.timeline.is_stamped:
        return
    if times[0] == 0 and table.timeline.counter == "hour":
        raise table.sheet.fault(
            table.parts[0]["row"][0],
            "0 is not an hour. Number the hours 1, 2, 3 and so on; the first is 1, not 0. Or give each its date.",
        )
    if times[0] > 1 and table.timeline.counter:
        raise CflibError(f"{path} has no demand for hour 1. Give every hour from 1, or give each its date.")
    if count > fleet.hours > 0:
        raise CflibError(f"{path} has {count} hours, but {fleet.name} has {fleet.hours}.")
    if count < fleet.hours and not fleet.can_be_cut:
        raise CflibError(f"{path} has no demand for hour {count + 1}. Give every hour from 1 to {fleet.hours}.")


def checked_demand(sheet: Sheet, row: int, name: str, mw: float, may_be_negative: bool = False) -> float:
    if mw < 0 and not may_be_negative:
        raise sheet.fault(row, f"the demand of {name} is negative ({mw:g} MW); it must be 0 or more.")
    if abs(mw) > MAX_DEMAND_MW:
        raise sheet.fault(row, f"the demand of {name} is {mw:g} MW; the limit is {MAX_DEMAND_MW:g}.")
    return mw
