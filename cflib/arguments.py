"""The arguments of the public functions: what users have at hand is taken, and what makes no sense is refused."""

from __future__ import annotations

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import pandas as pd

from cflib.checking.schedules import as_decided, notes_on_moves
from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.files.sources import series_columns
from cflib.files.tables.dates import moment_of
from cflib.files.tables.demand import with_table
from cflib.files.tables.history import read_fleet_history, read_grid_history
from cflib.files.tables.loads import read_loads
from cflib.files.tables.schedule import Schedule, read_schedule
from cflib.markets.dc.grid import Grid
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.stamps import is_stamped
from cflib.program.clearing import GAP
from cflib.program.solvers import SOLVERS
from cflib.protocol.case import Case, markets_of
from cflib.protocol.history import History


def under_demand(case: Grid | Fleet, demand: Any) -> Any:
    if isinstance(demand, Mapping) and isinstance(case, Fleet):
        demand = pd.Series(demand, dtype=object) if any(moment_of(str(key)) for key in demand) else demand
    if not _is_table(demand, case):
        return case if demand is None else case.with_demand(demand)
    if isinstance(case, Grid):
        return case.with_demand(read_loads(demand, case, series_columns(case)))
    return with_table(case, demand, series_columns(case))


def _is_table(demand: Any, case: Grid | Fleet) -> bool:
    """Whether a demand needs reading. A case itself takes a Series by load, by period or with a time index."""
    if isinstance(demand, pd.Series):
        if is_stamped(demand):
            return isinstance(case, Grid)
        is_by_name = isinstance(case, Grid) or pd.api.types.is_numeric_dtype(demand.index)
        return demand.index.nlevels > 1 or not is_by_name
    if isinstance(demand, pd.DataFrame):
        return set(demand.columns) != {"mw", "reserve_mw"} or isinstance(case, Grid) or _is_table(demand["mw"], case)
    return isinstance(demand, str | os.PathLike)


def scenarios_of(case: Grid | Fleet, demands: Any) -> tuple[Any, pd.DataFrame]:
    """A history's demands with a row per scenario, and the case at their step."""
    if not isinstance(demands, str | os.PathLike | pd.DataFrame | pd.Series) or getattr(demands, "empty", False):
        raise CflibError("A history is a DataFrame with a row per scenario, a path, or the result of solve_history.")
    if isinstance(case, Grid):
        is_plain = isinstance(demands, pd.DataFrame) and demands.columns.isin(case.demand.index).all()
        return case, demands if is_plain else read_grid_history(demands, case, series_columns(case))
    if isinstance(demands, pd.DataFrame) and _has_only_periods(demands):
        return case, demands
    days, step = read_fleet_history(demands, case, series_columns(case))
    return case.with_step(step) if step else case, days


def _has_only_periods(days: pd.DataFrame) -> bool:
    """Each row is then a demand as `with_demand` takes it."""
    is_one_series = is_stamped(days) and days.shape[1] == 1
    return days.columns.inferred_type in ("integer", "floating", "datetime64") and not is_one_series


def solver_of(solver: str | None) -> str | None:
    return None if solver is None else find_name(solver, SOLVERS, "solver")


def gap_of(gap: Any, case: Case) -> float:
    """0 where the market is solved exactly, as a grid always is."""
    if gap is not None and not (isinstance(gap, Real) and 0 <= float(gap) < 1):
        raise CflibError(f"gap is a share of the cost from 0 to below 1, such as 1e-3; not {gap!r}.")
    return float(gap) if gap is not None and float(gap) > GAP and isinstance(case, Fleet) else 0.0


def positive(value: Any, what: str) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise CflibError(f"{what} must be a number above 0, not {value!r}.")
    return float(value)


def count(value: Any, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CflibError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def market_of(history: History, case: Grid | Fleet, demand: Any = None) -> Grid | Fleet:
    """The market of the case's source on which the history was solved. A fleet's demand may give it its step."""
    for market in markets_of(case):
        stepped = market
        if isinstance(market, Fleet) and not market.has_step and demand is not None:
            stepped = market.with_step(under_demand(market, demand).step_minutes)
        if cut_to(stepped, history.demand).fingerprint() == history.fingerprint:
            return market
        if isinstance(market, Grid) and market.earlier_reading().fingerprint() == history.fingerprint:
            return market
    raise CflibError(f"This history was solved on another market than {case.name}. Solve its demands again.")


def cut_to(case: Any, days: pd.DataFrame) -> Any:
    """Days that are shorter than a whole market's horizon cut it, as a shorter demand does."""
    shorter = isinstance(case, Fleet) and case.can_be_cut and days.shape[1] < case.hours
    return case.with_demand(case.demand_mw[: days.shape[1]]) if shorter else case


def schedule_of(case: Grid | Fleet, schedule: Any) -> Schedule | None:
    if schedule is None:
        return None
    if isinstance(case, Fleet):
        case.require_demand()
    return read_schedule(schedule, case, series_columns(case))


def decided(
    case: Grid | Fleet, schedule: Schedule | None, solver: str | None, deadline: Deadline
) -> tuple[Any, tuple[str, ...]]:
    """The operator's schedule as a solution of the market, or None if none is given; and notes on how it was read."""
    if schedule is None:
        return None, ()
    solution = as_decided(case, schedule.table, solver, deadline, schedule.on)
    return solution, (*schedule.notes, *notes_on_moves(schedule.table, solution, schedule.on))
