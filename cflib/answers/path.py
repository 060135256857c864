"""The way there: the market along the straight line from the factual inputs to the counterfactual ones."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cflib.answers.explanation import Explanation
from cflib.errors import CflibError
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.model import market_model
from cflib.methods.regions.basis import factual_basis, solution
from cflib.methods.regions.dense import condense
from cflib.methods.regions.ray import follow
from cflib.program.inputs import Inputs
from cflib.program.linear import LinearProgram

_SHORTEST_MW = 1e-3
_REACHED_MW = 1e-6


@dataclass(frozen=True)
class Stretch:
    """A part of the line on which the same limits bind, with the market a third and two thirds along it."""

    start: float  # distance from the factual inputs
    end: float
    early: Dispatch
    late: Dispatch


def events(answer: Explanation) -> pd.DataFrame:
    """Columns distance and event, in order."""
    stretches, arrival = walk(answer)
    rows = []
    for before, after in pairwise(stretches):
        was, now = before.late.reached(_REACHED_MW), after.early.reached(_REACHED_MW)
        rows += [(after.start, _event(*limit, reached=True)) for limit in now if limit not in was]
        rows += [(after.start, _event(*limit, reached=False)) for limit in was if limit not in now]
    if stretches:
        last = stretches[-1]
        was = last.late.reached()
        rows += [(last.end, _event(*limit, reached=True)) for limit in arrival.reached() if limit not in was]
    return pd.DataFrame(rows, columns=["distance", "event"])


def _event(name: str, limit: str, reached: bool) -> str:
    if limit == "rating":
        return f"{name} {'starts' if reached else 'stops'} binding"
    return f"{name} {'reaches' if reached else 'leaves'} its {limit}"


def walk(answer: Explanation) -> tuple[list[Stretch], Dispatch]:
    """The stretches, and the market at the end of the line. Ties are broken the same way throughout."""
    if "bids" in set(answer.changes["kind"]):
        raise CflibError("The way there is for changes of demand, capacity and ratings; for bids, use plot().")
    if answer.changes.empty:
        return [], answer.counterfactual
    grid: Any = answer.case
    factual, change = (np.array(answer.changes[column], float) for column in ("factual", "change"))
    keys, size = tuple(answer.moved), float(np.abs(change).sum())
    lp, mw = market_model(grid, answer.question, keys).program, grid.scale.mw
    factual, change, size, program = factual * mw, change * mw, size * mw, LinearProgram(lp)
    inputs = Inputs(keys, factual, factual - np.inf, factual + np.inf, np.ones(len(keys)))
    dense, origin = condense(lp, inputs, answer.strict)
    sides = factual_basis(dense)
    if sides is None:
        return [], answer.counterfactual
    values = solution(dense, sides)
    steps = follow(dense, sides.copy(), values.copy(), dense.anchor, change / size, size, False)[0]
    columns, rows = origin[origin < lp.columns], lp.columns + np.arange(lp.matrix.shape[0])
    travelled = 0.0

    def market_at(step: float) -> Dispatch:
        """The search's own dispatch; HiGHS adds the angles and the prices."""
        nonlocal travelled
        follow(dense, sides, values, dense.anchor, change / size, step - travelled, False)
        travelled, moved = step, lp.shift @ change * step / size
        program.set_limits(rows, lp.lower[rows] - moved, lp.upper[rows] - moved)
        program.set_limits(columns, lp.lower[columns], lp.upper[columns])
        program.solve()
        free, duals = program.solution()
        program.set_limits(columns, values[: len(columns)] - 1e-7, values[: len(columns)] + 1e-7)
        changed = market_model(
            grid.changed(dict(zip(keys, (factual + change * step / size) / mw, strict=True))), (), keys
        )
        return Dispatch(changed, program.solution()[0] if program.solve() else free, duals)

    scale = (answer.distance or 0.0) / size
    stretches = [
        Stretch(start * scale, end * scale, market_at((2 * start + end) / 3), market_at((start + 2 * end) / 3))
        for start, end in pairwise([0.0, *steps])
        if end - start > _SHORTEST_MW
    ]
    return stretches, market_at(size)
