"""Does a question hold on a grid? Decided by a fresh solve that shares only the market model with the methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import Infeasible, SolverFailed, Unbounded
from cflib.markets.dc.conflicts import why_infeasible
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import MarketModel, market_model
from cflib.markets.dc.validator import faults
from cflib.markets.power.conditions import Question
from cflib.program.duals import OptimalDuals, Solved
from cflib.program.lazy import LazyProgram
from cflib.program.linear import LinearProgram
from cflib.program.parametric import Asked, Labels, ParametricProgram, Rows, with_all_rows
from cflib.types import Floats

TOLERANCE = 1e-6  # MW or $/MWh by which a condition may miss
_ZERO_DUAL = 1e-7  # $/MWh: HiGHS's own dual tolerance


def solve(grid: Grid, solver: str | None = None, deadline: Deadline | None = None, gap: float = 0.0) -> Dispatch:
    """Clear the market. It is always solved by HiGHS at its default tolerances, or by PIQP if a cost is quadratic.

    Here and in `check`, the arguments about how to solve are a fleet's, so that callers need not tell the two apart.
    """
    model, found = market_model(grid), optimum(grid)
    if found is None:
        raise Infeasible(f"The market of {grid.name} is infeasible: {why_infeasible(model)}.")
    return _validated(model, found.values, found)


@lru_cache(maxsize=1)  # every question solves the factual grid and then checks it; a changed grid is a new object
def optimum(grid: Grid) -> Solved | None:
    """None if the market is infeasible."""
    follower = LazyProgram(market_model(grid).program)
    solution = follower.solve()
    return None if solution is None else Solved(follower.program, *solution)


def _validated(model: MarketModel, values: Floats, free: Solved) -> Dispatch:
    dispatch = Dispatch(model, values, free.duals, free)
    if found := faults(model.grid, model.generation(values), model.flows(values), dispatch.cost):
        raise SolverFailed(f"The solver's dispatch of {model.grid.name} is not valid: {found[0]}.")
    return dispatch


def check(
    grid: Grid,
    question: Question,
    strict: bool,
    solver: str | None = None,
    deadline: Deadline | None = None,
    gap: float = 0.0,
    known: Sequence[Floats] = (),
) -> Verdict[Dispatch]:
    """Outputs and flows must hold in some optimal dispatch, or in all if strict; prices for all optimal duals."""
    try:
        found = optimum(grid)
        return Verdict(False, None) if found is None else _check(market_model(grid, question), strict, found)
    except (SolverFailed, Unbounded):
        return Verdict(False, None)


def meeting_optimum(grid: Grid, question: Question) -> Dispatch | None:
    """An optimal dispatch that meets the question, not validated: the grid may have waived limits.

    Without them the market may have no cheapest dispatch, which raises `Unbounded`.
    """
    found = optimum(grid)
    if found is None:
        return None
    model = market_model(grid, question)
    asked = model.program.asked
    meeting, _ = with_all_rows(found.program, lambda grown: _among_optima(grown, asked, found.values, found.duals))
    if meeting is None or not _prices_hold(found, asked):
        return None
    return Dispatch(model, meeting, found.duals, found)


def enforced(grid: Grid, question: Question) -> Dispatch | None:
    """The cheapest dispatch with the asked outputs and flows."""
    asked = market_model(grid, question).program.asked
    return cheapest_within(grid, asked.rows, asked.floor, asked.floor + np.inf)


def cheapest_within(grid: Grid, rows: Any, lower: Floats, upper: Floats) -> Dispatch | None:
    """The cheapest dispatch under further rows of the program. It carries the prices of the free market."""
    model, none = market_model(grid), np.zeros((len(lower), 0))

    def solved(program: ParametricProgram) -> Floats | None:
        further = Rows(Labels.of("asked", [""] * len(lower)), rows, lower, upper, none)
        found = LazyProgram(replace(program.constrained(further), with_violated=None)).solve()
        if found is not None:
            program.require_rows(found[0])
        return None if found is None else found[0][: len(model.program.lower)]

    free = optimum(grid)
    values = None if free is None else with_all_rows(free.program, solved)
    return None if free is None or values is None else _validated(model, values, free)


def _check(model: MarketModel, strict: bool, found: Solved) -> Verdict[Dispatch]:
    asked = model.program.asked
    lp, values, duals = found
    meeting, always = with_all_rows(lp, lambda grown: _among_optima(grown, asked, values, duals))
    if meeting is None or (strict and not always) or not _prices_hold(found, asked):
        return Verdict(False, Dispatch(model, values, duals, found), solution=values, on_border=meeting is not None)
    return Verdict(True, _validated(model, meeting, found), tie=not always, solution=meeting)


def _among_optima(lp: ParametricProgram, asked: Asked, values: Floats, duals: Floats) -> tuple[Floats | None, bool]:
    """An optimal dispatch with the asked outputs and flows, if there is one, and whether all have them."""
    rows, floors = asked.rows, asked.floor - TOLERANCE
    met = bool((rows @ values[: lp.columns] >= floors).all())
    # A dispatch is optimal exactly if it stays on every limit that has a dual. A full set of those leaves only one.
    priced = np.flatnonzero(np.abs(duals) > _ZERO_DUAL)
    unique = len(priced) == lp.columns
    if lp.hessian is not None:  # and if the quadratic columns stay as they are
        priced = np.union1d(priced, np.flatnonzero(lp.hessian))
        loose = np.setdiff1d(np.flatnonzero(lp.lower[: lp.columns] < lp.upper[: lp.columns]), priced)
        unique = len(loose) == len(lp.angles)
    if unique or not len(floors):
        return values if met else None, met
    optimal = LinearProgram(lp)
    optimal.fix(priced, values[priced])

    def always(row: Floats, floor: float) -> bool:
        least = optimal.minimum(row)
        if -np.inf < least < floor:
            lp.require_rows(optimal.solution()[0])
        elif least == -np.inf:
            lp.require_all_rows()
        return floor <= least < np.inf

    if met:
        return values, all(map(always, rows, floors))
    optimal.add_rows(rows, floors + TOLERANCE / 2, floors + np.inf)
    if not optimal.solve():
        return None, False
    meeting = optimal.solution()[0]
    lp.require_rows(meeting)
    return meeting[: len(values)], False


def _prices_hold(found: Solved, asked: Asked) -> bool:
    """Whether the asked prices hold for all optimal duals."""
    floors, lp = asked.price_floor - TOLERANCE, found.program
    if not len(floors):
        return True
    prices = np.pad(asked.prices, ((0, 0), (0, lp.matrix.shape[0] - asked.prices.shape[1])))
    if (prices @ found.duals[lp.columns :] < floors).any():
        return False
    valid = OptimalDuals(found)
    return all(floor <= valid.least(row) for row, floor in zip(prices, floors, strict=True))
