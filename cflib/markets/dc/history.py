"""Past scenarios of a DC market: sampled as in the paper, or the user's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.files.sources import series_columns
from cflib.files.tables.history import read_grid_history
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import MarketModel, market_model
from cflib.markets.dc.questions import met
from cflib.markets.power.conditions import Question
from cflib.markets.power.history import PowerHistories, require_table
from cflib.program.lazy import LazyProgram
from cflib.protocol.history import History
from cflib.types import Floats, Given, Key

_MOST_OF_DEFAULT = 1.2
_MOST_DRAWS_IN_VAIN = 5000

Scenario = tuple[Floats, Floats, Floats]  # demand, and the values and duals of the limits


class GridHistories(PowerHistories[Grid]):
    size = 5000

    def sample(self, size: int, seed: int, deadline: Deadline) -> History:
        return _sample(self.case, size, seed, deadline)

    def default_sample(self, loaded: Grid, deadline: Deadline) -> History:
        """Around the grid's own demand, if it has one."""
        return _sample(loaded if any(load.mw for load in loaded.loads) else self.case, self.size, 0, deadline)

    def record(self, scenarios: Given) -> History:
        return _record(self.case, scenarios_of(self.case, scenarios))

    def fingerprints(self, case: Grid, history: History, demand: Given) -> Iterator[str]:
        yield case.fingerprint()
        yield case.earlier_reading().fingerprint()

    def noting(self, case: Grid, note: str) -> Grid:
        return replace(case, notes=(*case.notes, note))

    def met(self, history: History, question: Question) -> np.ndarray:
        return met(self.case, question, history.outcomes)

    def solutions(self, history: History, keys: tuple[Key, ...]) -> tuple[Floats, Floats]:
        return market_model(self.case, (), keys).recorded(history.outcomes)


def scenarios_of(grid: Grid, table: Given) -> pd.DataFrame:
    """A row per scenario, and a column per load."""
    require_table(table)
    is_plain = isinstance(table, pd.DataFrame) and table.columns.isin(grid.demand.index).all()
    return table if is_plain else read_grid_history(table, grid, series_columns(grid))


def _sample(grid: Grid, size: int, seed: int, deadline: Deadline) -> History:
    """Draw each mutable load uniformly from 0 to 120 % of its value, and discard what is infeasible."""
    model, own, random = market_model(grid), grid.demand.to_numpy(), np.random.default_rng(seed)

    def draws() -> Iterator[Floats]:
        while True:
            yield np.where(own > 0, own * random.uniform(0, _MOST_OF_DEFAULT, len(own)), own)

    def feasible() -> Iterator[Scenario]:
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


def _record(grid: Grid, demands: pd.DataFrame) -> History:
    """Solve the user's scenarios. Loads that the table leaves out keep the grid's value."""
    model = market_model(grid)

    def validated() -> Iterator[Floats]:
        for label, row in demands.iterrows():
            try:
                yield grid.with_demand(row).demand.to_numpy()
            except CflibError as error:
                raise CflibError(f"History scenario {label}: {error}") from error

    def feasible() -> Iterator[Scenario]:
        for label, solved in zip(demands.index, _solve_each(model, validated()), strict=True):
            if solved is None:
                raise CflibError(f"History scenario {label} is infeasible on {grid.name}. Remove it, or mend it.")
            yield solved

    return _history(model, feasible())


def _solve_each(model: MarketModel, demands: Iterable[Floats]) -> Iterator[Scenario | None]:
    solver = LazyProgram(model.program)
    for demand in demands:
        solution = solver.solve_with(model.balances, model.network.withdrawals(demand) * model.grid.scale.mw)
        yield None if solution is None else (demand, *solution)


def _history(model: MarketModel, scenarios: Iterable[Scenario]) -> History:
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
