"""The way there: the market along the straight line from the factual inputs to the counterfactual ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cflib.answers.explanation import Explanation
from cflib.errors import CflibError
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.model import market_model
from cflib.methods.regions.dense import Angles, condense
from cflib.methods.regions.steps import steps_on
from cflib.program.follower import Follower
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.types import Floats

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
    if limit.endswith("rating"):
        return f"{name} {'starts' if reached else 'stops'} binding"
    return f"{name} {'reaches' if reached else 'leaves'} its {limit}"


def walk(answer: Explanation) -> tuple[list[Stretch], Dispatch]:
    """The stretches, and the market at the end of the line. Ties are broken the same way throughout."""
    if "bids" in set(answer.changes["kind"]):
        raise CflibError("The way there is for changes of demand, capacity and ratings; for bids, use plot().")
    if answer.changes.empty:
        return [], answer.counterfactual
    grid: Any = answer.case
    program = market_model(grid, answer.question, tuple(answer.moved)).program
    return with_all_rows(program, partial(_walk, answer))


def _walk(answer: Explanation, lp: ParametricProgram) -> tuple[list[Stretch], Dispatch]:
    grid: Any = answer.case
    keys, mw = lp.keys, grid.scale.mw
    factual, change = (np.array(answer.changes[column], float) * mw for column in ("factual", "change"))
    size = float(np.abs(change).sum())
    inputs, way = Inputs(keys, factual, factual - np.inf, factual + np.inf, np.ones(len(keys))), change / size
    dense, limits = condense(lp, inputs, answer.strict)
    search, angles, follower = steps_on(lp, limits, inputs.weights), Angles(lp), Follower(lp)
    start = search.start(dense)
    if start is None:
        return [], answer.counterfactual
    unchanged = search.solution(dense, start)

    def follow(step: float) -> tuple[Floats, Floats]:
        """The steps up to this one at which other limits bind, and the search's own dispatch with its angles."""
        values = unchanged.copy()
        steps = search.follow(dense, start.copy(), values, dense.anchor, way, step, False)[0]
        return steps, angles.completed(lp.at(factual + way * steps[-1]), values[: len(angles.columns)])

    def market_at(step: float) -> Dispatch:
        """A fresh solve adds the prices."""
        x, solved = follow(step)[1], follower.solve(way * step)
        model = market_model(grid.changed(dict(zip(keys, (factual + way * step) / mw, strict=True))), (), keys)
        return Dispatch(model, np.r_[x, lp.matrix @ x], np.full(len(lp.lower), np.nan) if solved is None else solved[1])

    steps = [0.0, *follow(size)[0]]
    for step in steps if lp.with_violated else ():  # the dispatch is affine between them
        lp.require_rows(follow(step)[1], way * step)
    scale = (answer.distance or 0.0) / size
    stretches = [
        Stretch(first * scale, last * scale, market_at((2 * first + last) / 3), market_at((first + 2 * last) / 3))
        for first, last in pairwise(steps)
        if last - first > _SHORTEST_MW
    ]
    return stretches, market_at(size)
