"""An operator's own schedule as a solution of the market, or an error that names the rule which it breaks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cflib.cases.fleet import Fleet
from cflib.cases.grid import Grid
from cflib.checking import dc, uc
from cflib.checking.uc_conflicts import rules_in_conflict
from cflib.checking.uc_validator import status_faults
from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.model import market_model
from cflib.markets.uc.outcome import Market
from cflib.markets.uc.program import market_program, unit_columns
from cflib.questions.conditions import Output
from cflib.wording import number

_LEAST_ROUNDING_MW = 1e-3


def as_decided(case: Any, table: pd.DataFrame, solver: str | None, deadline: Deadline) -> Any:
    """The cheapest solution that agrees with the table, to the digits that the table gives."""
    values, least = table.to_numpy(), _LEAST_ROUNDING_MW / case.scale.mw
    halves = (0.5 / 10**digits for digits in range(12) if np.allclose(values.round(digits), values, 0, least / 100))
    rounding = min(max(next(halves, least), least), 0.5 / case.scale.mw)
    if isinstance(case, Grid):
        return _dispatch(case, table.iloc[0], rounding)
    return _schedule(case, table, rounding, solver, deadline)


def _dispatch(grid: Grid, outputs: pd.Series, rounding: float) -> Dispatch:
    for unit, mw in zip(grid.units, outputs, strict=True):
        if not unit.min_mw - rounding <= mw <= unit.max_mw + rounding:
            span = f"from {number(unit.min_mw)} to {number(unit.max_mw)} MW"
            raise CflibError(f"The schedule breaks the output limits of {unit.name}: {number(mw)} MW, not {span}.")

    def within(grid: Grid, slack: float) -> Dispatch | None:
        rows = market_model(grid).outputs
        return dc.cheapest_within(grid, rows, *((outputs.to_numpy() + way * slack) * grid.scale.mw for way in (-1, 1)))

    if found := within(grid, 0.0) or within(grid, rounding):
        return found
    if unlimited := within(grid.without_ratings(), rounding):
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


def _schedule(fleet: Fleet, table: pd.DataFrame, rounding: float, solver: str | None, deadline: Deadline) -> Market:
    """A table of only 0 and 1 holds commitments. In one of outputs, a unit with no minimum may be on at 0 MW."""
    commitments = bool(table.isin((0, 1)).all(axis=None))
    for unit in (unit for unit in fleet.units if unit.name in table):
        for hour, mw in () if commitments else table[unit.name].items():
            low, high = unit.limits(hour - 1)
            if not (low - rounding <= mw <= high + rounding or (mw == 0 and unit not in fleet.profiled)):
                span = f"{number(mw)} MW in hour {hour}, not from {number(low)} to {number(high)}"
                raise CflibError(f"The schedule breaks the output limits of {unit.name}: {span}.")
        for fault in status_faults(unit, (table[unit.name] > 0).tolist()) if commitments or np.all(unit.min_mw) else ():
            raise CflibError(f"The schedule breaks {fault}.")

    program, stores = market_program(fleet), [store.name for store in fleet.storage if store.name in table]
    given = [
        at for at, unit in enumerate(fleet.units) if unit.name in table and not (commitments and unit in fleet.profiled)
    ]
    columns = unit_columns(program, "on" if commitments else "output", fleet)[given].ravel()
    values = table[[fleet.names[at] for at in given]].to_numpy().T.ravel()
    for slack in (0.0,) if commitments else (0.0, rounding):
        per_mw = 1.0 if commitments else fleet.scale.mw
        within = columns, (values - slack * (values != 0)) * per_mw, (values + slack * (values != 0)) * per_mw
        cells = () if commitments else ((name, hour, mw) for name in stores for hour, mw in table[name].items())
        held = tuple(
            Output(name, sense, mw + way * slack, (hour,))
            for name, hour, mw in cells
            for sense, way in ((">=", -1), ("<=", 1))
        )
        found = uc.enforced(fleet, held, solver, deadline, within=within)
        if found and (commitments or slack or not found.breaches()):  # a penalty may be only for the rounding
            return found
    raise CflibError(f"The schedule does not keep {rules_in_conflict(fleet, held, within, solver, deadline)}.")
