"""The way there: the market along the straight line from the factual inputs to the counterfactual ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, starmap

import numpy as np
import pandas as pd

from cflib.answers.explanation import Explanation
from cflib.errors import CflibError, SolverFailed
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.limits import GridLimit
from cflib.markets.dc.model import market_model
from cflib.markets.power.conditions import Condition
from cflib.methods.regions.active_set import Singular
from cflib.methods.regions.dense import Angles, condense
from cflib.methods.regions.steps import steps_on
from cflib.program.inputs import Inputs
from cflib.program.lazy import LazyProgram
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


def events(answer: Explanation[Dispatch, Condition]) -> pd.DataFrame:
    """Columns distance and event, in order."""
    stretches, arrival = walk(answer)
    rows = []
    for before, after in pairwise(stretches):
        was, now = before.late.limits(_REACHED_MW), after.early.limits(_REACHED_MW)
        rows += [(after.start, _event(limit, reached=True)) for limit in now if limit not in was]
        rows += [(after.start, _event(limit, reached=False)) for limit in was if limit not in now]
    if stretches:
        last = stretches[-1]
        was = last.late.limits()
        rows += [(last.end, _event(limit, reached=True)) for limit in arrival.limits() if limit not in was]
    return pd.DataFrame(rows, columns=["distance", "event"])


def _event(limit: GridLimit, reached: bool) -> str:
    if limit.on_branch:
        return f"{limit.subject} {'starts' if reached else 'stops'} binding"
    return f"{limit.subject} {'reaches' if reached else 'leaves'} its {limit.noun}"


def walk(answer: Explanation[Dispatch, Condition]) -> tuple[list[Stretch], Dispatch]:
    """The stretches, and the market at the end of the line. Ties are broken the same way throughout."""
    if "bids" in set(answer.changes["kind"]):
        raise CflibError("The way there is for changes of demand, capacity and ratings; for bids, use plot().")
    before, after = answer.results()
    if answer.changes.empty:
        return [], after
    program = market_model(before.case, answer.question, tuple(answer.moved)).program
    try:
        return with_all_rows(program, partial(_walk, answer))
    except (Singular, np.linalg.LinAlgError) as error:
        raise SolverFailed("The way there could not be followed: the limits that bind are nearly dependent.") from error


def _walk(answer: Explanation[Dispatch, Condition], lp: ParametricProgram) -> tuple[list[Stretch], Dispatch]:
    before, after = answer.results()
    grid = before.case
    keys, mw = lp.keys, grid.scale.mw
    factual, change = (np.array(answer.changes[column], float) * mw for column in ("factual", "change"))
    size = float(np.abs(change).sum())
    inputs, way = Inputs(keys, factual, factual - np.inf, factual + np.inf, np.ones(len(keys))), change / size
    dense, limits = condense(lp, inputs, answer.strict)
    search, angles, solver = steps_on(lp, limits, inputs.weights), Angles(lp), LazyProgram(lp)
    start = search.start(dense)
    if start is None:
        return [], after
    unchanged = search.solution(dense, start)

    def dispatches(steps: list[float]) -> Iterator[tuple[float, Floats]]:
        """The search's own, with their angles."""
        sides, values = start.copy(), unchanged.copy()
        for last, step in pairwise([0.0, *steps]):
            search.follow(dense, sides, values, way * last, way, step - last, False)
            yield step, angles.completed(lp.at(factual + way * step), values[: len(angles.columns)])

    def market_at(step: float, x: Floats) -> Dispatch:
        """A fresh solve adds the prices."""
        solved = solver.solve(way * step)
        model = market_model(grid.changed(dict(zip(keys, (factual + way * step) / mw, strict=True))), (), keys)
        return Dispatch(model, np.r_[x, lp.matrix @ x], np.full(len(lp.lower), np.nan) if solved is None else solved[1])

    corners = [0.0, *search.follow(dense, start.copy(), unchanged.copy(), dense.anchor, way, size, False)[0]]
    for step, x in dispatches(corners if lp.with_violated else []):  # the dispatch is affine between them
        lp.require_rows(x, way * step)
    ends = [(first, last) for first, last in pairwise(corners) if last - first > _SHORTEST_MW]
    thirds = [first + share * (last - first) for first, last in ends for share in (1 / 3, 2 / 3)]
    markets, scale = starmap(market_at, dispatches([*thirds, size])), (answer.distance or 0.0) / size
    return [Stretch(first * scale, last * scale, next(markets), next(markets)) for first, last in ends], next(markets)
