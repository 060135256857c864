"""Does a question hold on a grid? Decided by a fresh solve that shares only the market model with the methods."""

from __future__ import annotations

import numpy as np

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.highs import LinearProgram, SolverFailed, Unbounded
from cflib.dc.market import Dispatch, clear
from cflib.dc.model import MarketLP, MarketModel, market_model
from cflib.deadline import Deadline
from cflib.problem import Verdict
from cflib.question import Question

TOLERANCE = 1e-6  # MW or $/MWh by which a condition may miss, and within which a limit counts as reached
_ZERO_DUAL = 1e-7  # $/MWh: HiGHS's own dual tolerance


def check(
    grid: Grid, question: Question, strict: bool, solver: str | None = None, deadline: Deadline | None = None
) -> Verdict[Dispatch]:
    """Outputs and flows must hold in some optimal dispatch, or in all if strict; prices for all optimal duals."""
    try:
        optimum = clear(grid)
        return Verdict(False, None) if optimum is None else _check(market_model(grid, question), strict, *optimum)
    except (SolverFailed, Unbounded):
        return Verdict(False, None)


def _check(model: MarketModel, strict: bool, values: Floats, duals: Floats) -> Verdict[Dispatch]:
    lp, plain = model.lp, Dispatch(model, values, duals)
    if not _prices_hold(lp, values, duals):
        return Verdict(False, plain)
    floors = lp.asked_floor - TOLERANCE
    met = bool((lp.asked @ values[: lp.columns] >= floors).all())

    # A dispatch is optimal exactly if it stays on every limit that has a dual. A full set of those leaves only one.
    priced = np.flatnonzero(np.abs(duals) > _ZERO_DUAL)
    if len(priced) == lp.columns or (strict and not met):
        return Verdict(met, plain)
    optimal = lp.program()
    optimal.set_limits(priced, values[priced], values[priced])
    if met:
        always = all(floor <= optimal.minimum(row) < np.inf for row, floor in zip(lp.asked, floors, strict=True))
        return Verdict(always or not strict, plain, tie=not always and not strict)
    optimal.add_rows(lp.asked, floors + TOLERANCE / 2, floors + np.inf)
    if not optimal.solve():
        return Verdict(False, plain)
    return Verdict(True, Dispatch(model, optimal.solution()[0][: len(values)], duals), tie=True)


def _prices_hold(lp: MarketLP, values: Floats, duals: Floats) -> bool:
    """Whether the asked prices hold for all optimal duals: those that are zero off the limits that are reached."""
    floors, split = lp.price_floor - TOLERANCE, lp.columns
    if not len(floors) or (lp.asked_prices @ duals[split:] < floors).any():
        return not len(floors)
    least = np.where(values >= lp.upper - TOLERANCE, -np.inf, 0.0)
    most = np.where(values <= lp.lower + TOLERANCE, np.inf, 0.0)
    lower = np.concatenate([least[split:], lp.cost - most[:split]])
    upper = np.concatenate([most[split:], lp.cost - least[:split]])
    valid = LinearProgram(np.zeros(lp.matrix.shape[0]), lp.matrix.T, lower, upper)
    return all(floor <= valid.minimum(row) < np.inf for row, floor in zip(lp.asked_prices, floors, strict=True))
