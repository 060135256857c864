"""Does a question hold on a grid? Decided by a fresh solve that shares only the market model with the methods."""

from __future__ import annotations

import numpy as np

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.highs import LinearProgram, SolverFailed, Unbounded
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP, MarketModel
from cflib.deadline import Deadline
from cflib.problem import Verdict
from cflib.question import Question

TOLERANCE = 1e-6  # MW or $/MWh by which a condition may miss, and within which a limit counts as reached
_ZERO_DUAL = 1e-7  # $/MWh: HiGHS's own dual tolerance


def check(
    grid: Grid, question: Question, strict: bool, solver: str | None = None, deadline: Deadline | None = None
) -> Verdict[Dispatch]:
    """Outputs and flows must hold in some optimal dispatch, or in all if strict. Prices must hold whichever is valid."""
    try:
        return _check(MarketModel(grid, question), strict)
    except (SolverFailed, Unbounded):
        return Verdict(False, None)


def _check(model: MarketModel, strict: bool) -> Verdict[Dispatch]:
    lp = model.lp
    program = lp.program()
    if not program.solve():
        return Verdict(False, None)
    values, duals = program.solution()
    plain = Dispatch(model, values, duals)
    if not _prices_hold(lp, values):
        return Verdict(False, plain)

    # A dispatch is optimal exactly if it stays on every limit that has a dual.
    priced = np.flatnonzero(np.abs(duals) > _ZERO_DUAL)
    program.set_limits(priced, values[priced], values[priced])
    floors = lp.asked_floor - TOLERANCE
    if (lp.asked @ values[: lp.columns] >= floors).all():
        always = all(floor <= program.minimum(row) < np.inf for row, floor in zip(lp.asked, floors, strict=True))
        return Verdict(always or not strict, plain, tie=not always and not strict)
    if strict:
        return Verdict(False, plain)
    program.add_rows(lp.asked, floors, np.full(len(floors), np.inf))
    if not program.solve():
        return Verdict(False, plain)
    return Verdict(True, Dispatch(model, program.solution()[0], duals), tie=True)


def _prices_hold(lp: MarketLP, values: Floats) -> bool:
    """Whether the asked prices hold for all optimal duals: those that are zero off the limits that are reached."""
    if not len(lp.price_floor):
        return True
    least = np.where(values >= lp.upper - TOLERANCE, -np.inf, 0.0)
    most = np.where(values <= lp.lower + TOLERANCE, np.inf, 0.0)
    split = lp.columns
    lower = np.concatenate([least[split:], lp.cost - most[:split]])
    upper = np.concatenate([most[split:], lp.cost - least[:split]])
    duals = LinearProgram(np.zeros(lp.matrix.shape[0]), lp.matrix.T, lower, upper)
    asked = zip(lp.asked_prices, lp.price_floor, strict=True)
    return all(floor - TOLERANCE <= duals.minimum(row) < np.inf for row, floor in asked)
