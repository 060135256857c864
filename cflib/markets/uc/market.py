"""A fleet behind the protocol."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.files.sources import series_columns
from cflib.files.tables.schedule import Schedule, read_schedule
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question
from cflib.markets.power.market import PowerMarket
from cflib.markets.power.merit import Offer
from cflib.markets.uc import causes, conflicts, saved_answers
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.given import as_decided
from cflib.markets.uc.given_demand import under_demand
from cflib.markets.uc.history import FleetHistories
from cflib.markets.uc.input_names import FleetInputNames
from cflib.markets.uc.merit import is_lumpy, offer
from cflib.markets.uc.program import market_program
from cflib.markets.uc.questions import resolve
from cflib.markets.uc.reading import FleetReading
from cflib.markets.uc.schedule import FleetSchedule, as_schedule
from cflib.markets.uc.text.sentences import FleetText
from cflib.markets.uc.validator import faults
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.protocol.inputs import InputTable
from cflib.protocol.limits import Limit, Obstacle
from cflib.protocol.solving import Point, SolveOptions, Structure
from cflib.types import Floats, Given, Json, Key

_NEAR_HOURS = 2


class FleetMarket(PowerMarket[FleetSchedule, Fleet]):
    # The program

    def program(
        self, question: Question = (), keys: tuple[Key, ...] = (), deadline: Deadline | None = None
    ) -> ParametricProgram:
        return market_program(self.case, question, keys, deadline)

    @cached_property
    def structure(self) -> Structure:
        return Structure(integer=True)

    def result(self, point: Point) -> FleetSchedule:
        return as_schedule(self.case, point)

    def faults(self, result: FleetSchedule) -> list[str]:
        return faults(self.case, result.operation, result.cost)

    def far_from_question(self, program: ParametricProgram) -> np.ndarray:
        """Commitments, by their time. A store's mode is free in every period."""
        labels, integer = program.labels, program.integer
        asked = labels.period[np.flatnonzero(program.asked.rows.any(axis=0))]
        hours_apart = np.abs(labels.period[integer, None] - asked).min(axis=1) * self.case.step_minutes / 60
        return integer[(labels.rule[integer] == "on") & (hours_apart > _NEAR_HOURS)]

    # Questions and inputs

    def resolve(self, question: Question) -> Question:
        return resolve(self.case, question)

    def reading(self, factual: Callable[[], FleetSchedule], mutable: Collection[Key]) -> FleetReading:
        self.case.require_demand()
        return FleetReading(self.case, factual, mutable)

    def input_table(self, kind: str) -> InputTable:
        table = self.case.inputs(kind)
        values, lower, upper = table.to_numpy(float).T
        return InputTable(table.index.tolist(), values, lower, upper)

    def input_names(self, kinds: Sequence[str], keys: Sequence[Key]) -> FleetInputNames:
        return FleetInputNames(self.case, kinds, keys)

    # Results

    def supplied(self, result: FleetSchedule, question: Question) -> pd.Series:
        """MWh."""
        hours = sorted({hour for each in question if not isinstance(each, Price) for hour in each.hours})
        return result.generation.join(result.storage).loc[hours].apply(result.energy)

    def quantities(self, result: FleetSchedule, condition: Condition) -> Floats:
        assert isinstance(condition, Output | Flow)
        return result.quantity(condition)

    def outputs(self, result: FleetSchedule) -> pd.DataFrame:
        return result.generation

    def offers(self, hour: int, outputs: Floats) -> list[Offer]:
        return [offer(unit, hour - 1) for unit in self.case.units]

    def needs_start(self, result: FleetSchedule, unit: str, hour: int) -> bool:
        found = self.case.units[self.case.names.index(unit)]
        return not result.commitment[unit][hour] and isinstance(found, ThermalUnit) and is_lumpy(found, hour - 1)

    # Causes and conflicts

    def droppable(self) -> list[Limit]:
        return causes.droppable(self.case)

    def without(self, limits: Collection[Limit]) -> Fleet:
        return causes.without(self.case, limits)

    def without_limits(self) -> Fleet:
        return causes.without_limits(self.case)

    def in_the_way(self, relaxed: FleetSchedule, meeting: Callable[[Fleet], FleetSchedule | None]) -> list[Limit]:
        return causes.in_the_way(self.case, relaxed, meeting)

    def by_likelihood(self, limits: list[Limit], question: Question, optimum: FleetSchedule) -> list[list[Limit]]:
        return causes.by_likelihood(limits, _asked_units(question))

    def conflict_program(self, question: Question = (), keys: tuple[Key, ...] = ()) -> ParametricProgram:
        return conflicts.without_costs(self.program(question, keys))

    def conflict_groups(self, program: ParametricProgram) -> dict[Limit, list[int]]:
        return conflicts.groups(program)

    def out_of_range(self, question: Question, inputs: Inputs) -> Obstacle[Condition] | None:
        return conflicts.out_of_range(self.case, question, "capacity" in inputs.kinds)

    def own_limits(self, question: Question, limits: Collection[Limit]) -> list[Limit] | None:
        if any(isinstance(condition, Flow) for condition in question):
            return None
        return conflicts.own_limits(limits, _asked_units(question))

    def why_infeasible(self, options: SolveOptions) -> str:
        return conflicts.why_infeasible(self.case, options)

    # Answers

    @property
    def text(self) -> FleetText:
        return FleetText(self.case)

    def to_saved(self) -> Json:
        return saved_answers.with_clock_and_reserve(super().to_saved(), self.case)

    def readings(self, saved: Json) -> Iterator[tuple[Fleet, tuple[str, ...]]]:
        return ((fleet, ()) for fleet in saved_answers.factual_fleets(saved, self.case))

    def upgraded(self, saved: Json) -> Json:
        return saved_answers.with_bids_per_mwh(saved, self.case) if saved["version"] < 3 else saved

    def saved_solutions(self, saved: Json) -> list[Floats]:
        return saved_answers.commitments(saved, self.case)

    # The demand, histories and an operator's schedule

    def under_demand(self, demand: Given) -> Fleet:
        return under_demand(self.case, demand)

    @property
    def histories(self) -> FleetHistories:
        return FleetHistories(self.case)

    def read_schedule(self, schedule: Given) -> Schedule:
        self.case.require_demand()
        return read_schedule(schedule, self.case, series_columns(self.case))

    def as_decided(self, schedule: Schedule, options: SolveOptions) -> tuple[FleetSchedule, tuple[str, ...]]:
        result, notes = as_decided(self.case, schedule.table, schedule.on, options)
        return result, schedule.notes + notes

    def bid_costs(self, result: FleetSchedule) -> list[float]:
        return [unit.bid * result.energy(result.generation[unit.name]) for unit in self.case.units]

    def known_solutions(self, decided: FleetSchedule) -> list[Floats]:
        return [decided.solution]


def _asked_units(question: Question) -> set[str]:
    return {condition.unit for condition in question if isinstance(condition, Output | Commitment)}
