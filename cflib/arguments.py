"""The arguments of the public functions: what users have at hand is taken, and what makes no sense is refused."""

from __future__ import annotations

import os
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from cflib.cases.case import Case, markets_of
from cflib.cases.fleet import Fleet
from cflib.cases.grid import Grid
from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.files.history import History
from cflib.program.clearing import GAP
from cflib.program.solvers import SOLVERS


def under_demand(case: Case, demand: Any) -> Any:
    if isinstance(demand, str | os.PathLike):
        from cflib.files.tables.demand import read_demand

        demand = read_demand(Path(demand), case)
    return case if demand is None else case.with_demand(demand)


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


def market_of(history: History, case: Grid | Fleet) -> Grid | Fleet:
    """The market of the case's source on which the history was solved."""
    for market in markets_of(case):
        if cut_to(market, history.demand).fingerprint() == history.fingerprint:
            return market
    raise CflibError(f"This history was solved on another market than {case.name}. Solve its demands again.")


def cut_to(case: Any, days: pd.DataFrame) -> Any:
    """Days that are shorter than a whole market's horizon cut it, as a shorter demand does."""
    shorter = isinstance(case, Fleet) and case.can_be_cut and days.shape[1] < case.hours
    return case.with_demand(case.demand_mw[: days.shape[1]]) if shorter else case


def decided(case: Grid | Fleet, schedule: Any, solver: str | None, deadline: Deadline) -> Any:
    """The operator's schedule as a solution of the market; None if none is given."""
    if schedule is None:
        return None
    from cflib.checking.schedules import as_decided
    from cflib.files.tables.schedule import read_schedule

    if isinstance(case, Fleet):
        case.require_demand()
    return as_decided(case, read_schedule(schedule, case), solver, deadline)
