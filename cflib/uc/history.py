"""Past days: sampled as by Xavier, Qiu and Ahmed (2021), or given by the user, and solved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pandas as pd

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.errors import CflibError, Infeasible, OutOfTime
from cflib.history import History
from cflib.uc.case import Fleet, ThermalUnit
from cflib.uc.clearing import Clearing
from cflib.uc.market import solve
from cflib.uc.matrices import market_matrices, require_demand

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
    require_demand(fleet)
    random = np.random.default_rng(seed)
    capacity = sum(unit.max_mw if isinstance(unit, ThermalUnit) else np.mean(unit.max_mw) for unit in fleet.units)
    while True:
        shape = np.cumprod(random.normal(np.resize(_RATIO_MEAN, fleet.hours), np.resize(_RATIO_DEVIATION, fleet.hours)))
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


def _feasible_days(fleet: Fleet, seed: int, deadline: Deadline) -> Iterator[tuple[Floats, np.ndarray, Floats]]:
    clearing = Clearing(market_matrices(fleet, deadline), None, deadline)
    misses = 0
    for demand in _days(fleet, seed):
        dispatch = clearing.free(demand)
        misses = misses + 1 if dispatch is None else 0
        if dispatch is not None:
            yield demand, dispatch.schedule.on, dispatch.output
        elif misses == _MOST_INFEASIBLE_IN_A_ROW:
            raise CflibError(
                f"{misses} sampled days in a row are infeasible for {fleet.name}. Give a history of your own."
            )


def record_history(fleet: Fleet, demands: pd.DataFrame, deadline: Deadline) -> History:
    def solved() -> Iterator[tuple[Floats, np.ndarray, Floats]]:
        for label, row in demands.iterrows():
            try:
                market = solve(fleet.with_demand(row), None, deadline)
            except OutOfTime:
                raise
            except CflibError as error:
                kind = Infeasible if isinstance(error, Infeasible) else CflibError
                raise kind(f"Scenario {label} of the history: {error}") from error
            yield np.array(market.case.demand_mw), market.commitment.to_numpy().T, market.generation.to_numpy().T

    return _history(fleet if fleet.hours else fleet.with_demand(demands.iloc[0]), solved())


def _history(fleet: Fleet, days: Iterable[tuple[Floats, np.ndarray, Floats]]) -> History:
    kept = []
    try:
        for day in days:
            kept.append(day)
    except OutOfTime:
        pass  # a shorter history
    shape = len(kept), len(fleet.units), fleet.hours
    demand, on, output = (np.array([day[part] for day in kept], float) for part in range(3))
    table = pd.DataFrame(demand.reshape(len(kept), fleet.hours), columns=fleet.demand.index)
    outcomes = {"commitment": on.reshape(shape).astype(np.int8), "generation": output.reshape(shape)}
    return History(fleet.fingerprint(), table, outcomes)
