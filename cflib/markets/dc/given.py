"""An operator's own outputs as a dispatch of the grid, or an error that names the rule which they break."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cflib.checking.continuous import ContinuousBackEnd
from cflib.errors import CflibError
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import market_model
from cflib.markets.power.rounding import (
    NOISE_MW,
    SOLVED_MW,
    least_moved,
    moves_beyond_noise,
    note_on,
    rounded_optimum,
    rounding_of,
)
from cflib.program.program import no_indices
from cflib.protocol.solving import SolveOptions
from cflib.types import Floats
from cflib.wording import number


def as_decided(grid: Grid, table: pd.DataFrame, options: SolveOptions) -> tuple[Dispatch, tuple[str, ...]]:
    """The cheapest dispatch that agrees with the table's one row, with a note if an output had to move."""
    dispatch = _dispatch(grid, table.iloc[0], options)
    moves = moves_beyond_noise(table, pd.DataFrame([dispatch.generation], table.index), grid.scale.mw)
    return dispatch, () if moves.empty else (note_on(moves),)


def _dispatch(grid: Grid, given: pd.Series, options: SolveOptions) -> Dispatch:
    """A unit that is not given is free."""
    per_mw = grid.scale.mw
    positions = [at for at, unit in enumerate(grid.units) if unit.name in given]
    outputs = given[[grid.units[at].name for at in positions]].to_numpy(float)
    rounding = rounding_of(outputs, per_mw)
    for unit, mw in zip((grid.units[at] for at in positions), outputs, strict=True):
        if not unit.min_mw - rounding <= mw <= unit.max_mw + rounding:
            span = f"from {number(unit.min_mw)} to {number(unit.max_mw)} MW"
            raise CflibError(f"The schedule breaks the output limits of {unit.name}: {number(mw)} MW, not {span}.")

    def within(slack: float, outputs: Floats = outputs, grid: Grid = grid) -> Dispatch | None:
        rows = market_model(grid).outputs[positions]
        solves = ContinuousBackEnd(grid.market, options)
        return solves.best_within(rows, (outputs - slack) * per_mw, (outputs + slack) * per_mw)

    if exact := within(0.0):
        return exact
    model, unbounded = market_model(grid), (no_indices(), np.zeros(0), np.zeros(0))
    slack = np.full(len(outputs), rounding * per_mw)
    moved = least_moved(model.program, model.outputs[positions], outputs * per_mw, slack, unbounded, options)
    if moved is not None and (nearest := within(0.0, moved / per_mw) or within(SOLVED_MW / per_mw, moved / per_mw)):
        only_noise = np.abs(moved - outputs * per_mw).max() <= NOISE_MW
        return nearest if only_noise else rounded_optimum(within, rounding, nearest) or nearest
    if unlimited := within(rounding, grid=grid.without_ratings()):
        flows, outages = unlimited.flows.to_numpy(), market_model(grid).outages
        over = [(abs(mw) - b.rating_mw, b.name) for b, mw in zip(grid.branches, flows, strict=False)]
        if max(over)[0] > 0 or not outages:
            raise CflibError(f"The schedule breaks the rating of line {max(over)[1]} by {number(max(over)[0])} MW.")
        name = outages.names(outages.exceeded(flows[: len(over)], 0.0))[0]
        raise CflibError(f"The schedule breaks the emergency rating of line {name}.")
    demand = number(grid.demand.sum() + sum(grid.fixed_mw))
    raise CflibError(
        f"The schedule breaks the power balance: it makes {number(outputs.sum())} MW for a demand of {demand}."
    )
