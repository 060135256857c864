"""The arguments of the public functions: what users have at hand is taken, and what makes no sense is refused."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path

from cflib.answers.request import Options
from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.program.clearing import GAP
from cflib.program.solvers import SOLVERS
from cflib.protocol.case import Case, R
from cflib.protocol.history import History
from cflib.protocol.solving import SolveOptions
from cflib.types import Given


def validated(options: Options) -> Options:
    """As far as that needs no case."""
    margin = None if options.margin is None else positive(options.margin, "margin")
    if margin == math.inf:
        raise CflibError("margin must be finite.")
    return replace(
        options,
        solver=solver_of(options.solver),
        time_limit=positive(options.time_limit, "time_limit"),
        margin=margin,
        threads=count(options.threads, "threads", least=1),
        max_inputs=None if options.max_inputs is None else count(options.max_inputs, "max_inputs", least=1),
        alternatives=count(options.alternatives, "alternatives", least=0),
        strict=bool(options.strict),
        proposition1=bool(options.proposition1),
        progress=bool(options.progress),
    )


def solve_options(case: Case, solver: Given, gap: Given, time_limit: Given) -> SolveOptions:
    """The clock starts here."""
    return SolveOptions(solver_of(solver), gap=gap_of(gap, case), deadline=Deadline(positive(time_limit, "time_limit")))


def under_demand(case: Case[R], demand: Given) -> Case[R]:
    return case if demand is None else case.market.under_demand(demand)


def decided(case: Case[R], schedule: Given, options: SolveOptions) -> tuple[R | None, tuple[str, ...]]:
    """The operator's schedule as a result, or None if none is given; and notes on how it was read."""
    return (None, ()) if schedule is None else case.market.decided(schedule, options)


def opened(history: Given) -> Given:
    """The history that a path names. Anything else stays as it is."""
    if isinstance(history, str | os.PathLike) and Path(history).suffix.lower() == ".npz":
        return History.open(Path(history))
    return history


def solver_of(solver: Given) -> str | None:
    return None if solver is None else find_name(solver, SOLVERS, "solver")


def gap_of(gap: Given, case: Case) -> float:
    """0 where the market is solved exactly, as one without integer decisions always is."""
    if gap is None:
        return 0.0
    if not (isinstance(gap, Real) and 0 <= float(gap) < 1):
        raise CflibError(f"gap is a share of the cost from 0 to below 1, such as 1e-3; not {gap!r}.")
    return float(gap) if float(gap) > GAP and case.market.structure.integer else 0.0


def positive(value: Given, what: str) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise CflibError(f"{what} must be a number above 0, not {value!r}.")
    return float(value)


def count(value: Given, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CflibError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
