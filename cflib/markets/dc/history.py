"""Past scenarios of a DC market: sampled as in the paper, or the user's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized
from itertools import islice

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import MarketModel, market_model
from cflib.program.lazy import LazyProgram
from cflib.protocol.history import History
from cflib.types import Floats, Key

HISTORY_SIZE = 5000
_MOST_OF_DEFAULT = 1.2
_MOST_DRAWS_IN_VAIN = 5000

Solved = tuple[Floats, Floats, Floats]  # demand, and the values and duals of the limits


def sample_history(grid: Grid, size: int, seed: int, deadline: Deadline) -> History:
    """Draw each mutable load uniformly from 0 to 120 % of its value, and discard what is infeasible."""
    model, own, random = market_model(grid), grid.demand.to_numpy(), np.random.default_rng(seed)

    def draws() -> Iterator[Floats]:
        while True:
            yield np.where(own > 0, own * random.uniform(0, _MOST_OF_DEFAULT, len(own)), own)

    def feasible() -> Iterator[Solved]:
        in_vain = 0
        for solved in _solve_each(model, draws()):
            in_vain = 0 if solved else in_vain + 1
            if solved:
                yield solved
            if deadline.passed:
                return
            if in_vain == _MOST_DRAWS_IN_VAIN:
                raise CflibError(f"{in_vain} sampled demands in a row were infeasible on {grid.name}. Give a history.")

    return _history(model, islice(feasible(), size))


def record_history(grid: Grid, demands: pd.DataFrame, deadline: Deadline) -> History:
    """Solve the user's scenarios. Loads that the table leaves out keep the grid's value."""
    model = market_model(grid)

    def validated() -> Iterator[Floats]:
        for label, row in demands.iterrows():
            try:
                yield grid.with_demand(row).demand.to_numpy()
            except CflibError as error:
                raise CflibError(f"History scenario {label}: {error}") from error

    def feasible() -> Iterator[Solved]:
        for label, solved in zip(demands.index, _solve_each(model, validated()), strict=True):
            if solved is None:
                raise CflibError(f"History scenario {label} is infeasible on {grid.name}. Remove it, or mend it.")
            yield solved

    return _history(model, feasible())


def _solve_each(model: MarketModel, demands: Iterable[Floats]) -> Iterator[Solved | None]:
    follower = LazyProgram(model.program)
    for demand in demands:
        solution = follower.solve_with(model.balances, model.network.withdrawals(demand) * model.grid.scale.mw)
        yield None if solution is None else (demand, *solution)


def _history(model: MarketModel, scenarios: Iterable[Solved]) -> History:
    """Outcomes are kept in the grid's terms, not the program's, because histories are stored."""
    grid = model.grid
    widths: dict[str, Sized] = {"demand": grid.loads, "generation": grid.units, "flows": grid.lines}
    widths |= {"prices": grid.buses, "congestion_prices": grid.branches}
    of_duals = [model.prices, model.congestion_prices]
    if grid.outages:
        widths["outage_price"] = range(1)
        of_duals.append(model.outage_price)
    rows = [
        (demand, model.generation(values), model.flows(values), *(read(duals) for read in of_duals))
        for demand, values, duals in scenarios
    ]
    outcomes = {
        name: np.array([row[at] for row in rows]).reshape(len(rows), len(of))
        for at, (name, of) in enumerate(widths.items())
    }
    return History(grid.fingerprint(), pd.DataFrame(outcomes.pop("demand"), columns=grid.demand.index), outcomes)


def recorded(grid: Grid, keys: tuple[Key, ...], history: History) -> tuple[Floats, Floats]:
    """The values and duals of the program's inequality limits, a row per scenario."""
    return market_model(grid, (), keys).recorded(history.outcomes)
