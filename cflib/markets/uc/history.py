"""Past days: sampled as by Xavier, Qiu and Ahmed (2021), or given by the user, and solved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.errors import CflibError, Infeasible, OutOfTime
from cflib.markets.uc.case.clock import DAY_MINUTES
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.program import market_program
from cflib.markets.uc.solution import operation, outcomes
from cflib.program.clearing import Clearing, Optimum
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.protocol.history import History
from cflib.types import Floats, Key

Day = tuple[Floats, dict[str, np.ndarray]]  # a demand and its outcomes

HISTORY_SIZE = 500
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


def _days(fleet: Fleet, seed: int) -> Iterator[Floats]:
    """Endless days. A longer horizon repeats the ratios of the day."""
    fleet.require_demand()
    random = np.random.default_rng(seed)
    capacity = sum(unit.max_mw if isinstance(unit, ThermalUnit) else np.mean(unit.max_mw) for unit in fleet.units)
    start = fleet.clock.moments[0].minutes - (fleet.step_minutes if fleet.clock.marks_ends else 0)
    hour = (start % DAY_MINUTES + np.arange(fleet.hours) * fleet.step_minutes) // 60  # in which each period starts
    while True:
        shape = np.cumprod(random.normal(*(np.resize(each, hour[-1] + 1) for each in (_RATIO_MEAN, _RATIO_DEVIATION))))[
            hour
        ]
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


def sample_history(fleet: Fleet, size: int, seed: int, deadline: Deadline) -> History:
    """The first feasible days of the seed, so a shorter history is the start of a longer one."""
    return _history(fleet, islice(_feasible_days(fleet, seed, deadline), size))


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


def record_history(fleet: Fleet, demands: pd.DataFrame, deadline: Deadline) -> History:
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

    if not fleet.hours or (fleet.can_be_cut and demands.shape[1] < fleet.hours):
        fleet = fleet.with_demand(demands.iloc[0] if not fleet.hours else [0] * demands.shape[1])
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


def recorded(fleet: Fleet, keys: tuple[Key, ...], history: History) -> tuple[Floats, Floats]:
    """The values of the program's columns, a row per day. Only commitments are known, and no duals."""
    program = market_program(fleet)
    values = np.full((len(history), program.columns), np.nan)
    values[:, program.where("on")] = history.outcomes["commitment"][:, :, : fleet.hours].reshape(len(history), -1)
    return values, values[:, :0]
