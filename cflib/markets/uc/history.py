"""Past days: sampled as by Xavier, Qiu and Ahmed (2021), or given by the user, and solved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.errors import CflibError, Infeasible, OutOfTime
from cflib.files.sources import series_columns
from cflib.files.tables.history import read_fleet_history
from cflib.markets.power.conditions import Question
from cflib.markets.power.history import PowerHistories, require_table
from cflib.markets.uc.case.clock import DAY_MINUTES
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.stamps import is_stamped
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.given_demand import under_demand
from cflib.markets.uc.program import market_program
from cflib.markets.uc.questions import met
from cflib.markets.uc.solution import operation, outcomes
from cflib.program.clearing import Clearing, Optimum
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.protocol.history import History
from cflib.types import Floats, Given, Key

Day = tuple[Floats, dict[str, np.ndarray]]  # a demand and its outcomes

_MOST_INFEASIBLE_IN_A_ROW = 200

# Each hour's demand over that of the hour before.
# fmt: off
_RATIO_MEAN = (
    1, .978, .98, 1.004, 1.02, 1.078, 1.132, 1.018, .999, 1.006, .999, .987,
    .975, .984, .995, 1.005, 1.045, 1.106, .981, .981, .978, .948, .928, .953,
)
_RATIO_DEVIATION = (
    0, .011, .015, .01, .012, .029, .055, .027, .026, .023, .013, .012,
    .014, .011, .008, .008, .02, .02, .016, .012, .014, .015, .017, .024,
)
# fmt: on


class FleetHistories(PowerHistories[Fleet]):
    size = 500

    def sample(self, size: int, seed: int, deadline: Deadline) -> History:
        """The first feasible days of the seed, so a shorter history is the start of a longer one."""
        return _history(self.case, islice(_feasible_days(self.case, seed, deadline), size))

    def record(self, scenarios: Given) -> History:
        fleet, days = scenarios_of(self.case, scenarios)
        return _record(_cut_to(fleet, days), days, Deadline())

    def fitted_to(self, scenarios: pd.DataFrame) -> Fleet:
        return _cut_to(self.case, scenarios)

    def fingerprints(self, case: Fleet, history: History, demand: Given) -> Iterator[str]:
        """A table of units takes its step from the demand."""
        if not case.has_step and demand is not None:
            case = case.with_step(under_demand(case, demand).step_minutes)
        yield _cut_to(case, history.demand).fingerprint()

    def noting(self, case: Fleet, note: str) -> Fleet:
        return replace(case, notes=(*case.notes, note))

    def met(self, history: History, question: Question) -> np.ndarray:
        return met(self.case, question, history.outcomes)

    def solutions(self, history: History, keys: tuple[Key, ...]) -> tuple[Floats, Floats]:
        """Only commitments are known, and no duals."""
        program, commitments = market_program(self.case), history.outcomes["commitment"][:, :, : self.case.hours]
        values = np.full((len(history), program.columns), np.nan)
        values[:, program.where("on")] = commitments.reshape(len(history), -1)
        return values, values[:, :0]


def scenarios_of(fleet: Fleet, table: Given) -> tuple[Fleet, pd.DataFrame]:
    """The fleet at the table's step, and a row per day."""
    require_table(table)
    if isinstance(table, pd.DataFrame) and _has_only_periods(table):
        return fleet, table
    days, step = read_fleet_history(table, fleet, series_columns(fleet))
    return fleet.with_step(step) if step else fleet, days


def _has_only_periods(days: pd.DataFrame) -> bool:
    """Each row is then a demand as `with_demand` takes it."""
    is_one_series = is_stamped(days) and days.shape[1] == 1
    return days.columns.inferred_type in ("integer", "floating", "datetime64") and not is_one_series


def _cut_to(fleet: Fleet, days: pd.DataFrame) -> Fleet:
    """Days that are shorter than a whole market's horizon cut it, as a shorter demand does."""
    is_shorter = fleet.can_be_cut and days.shape[1] < fleet.hours
    return fleet.with_demand(fleet.demand_mw[: days.shape[1]]) if is_shorter else fleet


def _days(fleet: Fleet, seed: int) -> Iterator[Floats]:
    """Endless days. A longer horizon repeats the ratios of the day."""
    fleet.require_demand()
    random = np.random.default_rng(seed)
    capacity = sum(unit.max_mw if isinstance(unit, ThermalUnit) else np.mean(unit.max_mw) for unit in fleet.units)
    start = fleet.clock.moments[0].minutes - (fleet.step_minutes if fleet.clock.marks_ends else 0)
    hour = (start % DAY_MINUTES + np.arange(fleet.hours) * fleet.step_minutes) // 60  # in which each period starts
    means, deviations = np.resize(_RATIO_MEAN, hour[-1] + 1), np.resize(_RATIO_DEVIATION, hour[-1] + 1)
    while True:
        shape = np.cumprod(random.normal(means, deviations))[hour]
        yield shape / shape.max() * random.uniform(0.6, 1.4) * 0.6 * capacity


def sample_profiles(fleet: Fleet, size: int, seed: int = 0, bus: str | None = None) -> pd.DataFrame:
    """Days x hours in MW, not solved, so infeasible days are among them. With a bus, that bus's part of each day."""
    days = np.array(list(islice(_days(fleet, seed), size))).reshape(size, fleet.hours)
    if bus is not None:
        if bus not in fleet.bus_shares:
            raise CflibError(
                f"{fleet.name} has no load at bus {bus!r}. It has at: {', '.join(fleet.bus_shares) or 'none'}."
            )
        factors = np.random.default_rng([seed, 1]).uniform(0.9, 1.1, (size, len(fleet.bus_shares)))
        shares = factors * list(fleet.bus_shares.values())
        days *= (shares[:, list(fleet.bus_shares).index(bus)] / shares.sum(axis=1))[:, None]
    return pd.DataFrame(days, columns=fleet.demand.index)


def _feasible_days(fleet: Fleet, seed: int, deadline: Deadline) -> Iterator[Day]:
    misses = 0
    for demand in _days(fleet, seed):
        day = _solved(fleet, demand, deadline)
        misses = 0 if day else misses + 1
        if day:
            yield day
        elif misses == _MOST_INFEASIBLE_IN_A_ROW:
            raise CflibError(
                f"{misses} sampled days in a row are infeasible for {fleet.name}. Give a history of your own."
            )


def _solved(fleet: Fleet, demand: Floats, deadline: Deadline) -> Day | None:
    def clear(program: ParametricProgram) -> Day | None:
        optimum = Clearing[Optimum](program, None, deadline).free(program.base)
        return (demand, outcomes(day, operation(day, program, optimum.solution))) if optimum else None

    day = fleet.with_demand(demand)
    return with_all_rows(market_program(day, deadline=deadline), clear)


def _record(fleet: Fleet, demands: pd.DataFrame, deadline: Deadline) -> History:
    def solved() -> Iterator[Day]:
        for label, row in demands.iterrows():
            try:
                demand = np.array(fleet.with_demand(row).demand_mw)
            except CflibError as error:
                raise CflibError(f"Scenario {label} of the history: {error}") from error
            if not (day := _solved(fleet, demand, deadline)):
                raise Infeasible(
                    f"Scenario {label} of the history is infeasible on {fleet.name}. Remove it, or mend it."
                )
            yield day

    if not fleet.hours:
        fleet = fleet.with_demand(demands.iloc[0])
    return _history(fleet, solved())


def _history(fleet: Fleet, days: Iterable[Day]) -> History:
    kept = []
    with suppress(OutOfTime):  # a shorter history
        for day in days:
            kept.append(day)
    table = pd.DataFrame(np.reshape([demand for demand, _ in kept], (-1, fleet.hours)), columns=fleet.demand.index)
    none = {name: np.zeros((0, len(fleet.units), fleet.hours)) for name in ("commitment", "generation")}
    stored = {name: np.array([found[name] for _, found in kept]) for name in kept[0][1]} if kept else none
    return History(fleet.fingerprint(), table, stored)
