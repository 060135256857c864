"""An operator's own schedule as a solution of the market, or an error that names the rule which it breaks.

The operator's outputs stand. They move, within the table's rounding, only where they would otherwise break a rule or
pay a penalty for the rounding alone. They then become the cheapest dispatch if the table is that one rounded, and
otherwise move as little as they can.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cflib.checking import dc, uc
from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import market_model
from cflib.markets.power.conditions import Output, Question
from cflib.markets.power.rounding import LEAST_ROUNDING_MW, MOST_ROUNDING_MW, NOISE_MW, Bounds, least_moved, rounding_of
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.conflicts import rules_in_conflict
from cflib.markets.uc.program import market_program, unit_columns
from cflib.markets.uc.schedule import FleetSchedule
from cflib.markets.uc.validator import status_faults
from cflib.program.clearing import cost_tolerance
from cflib.program.program import no_indices, selection
from cflib.types import Floats
from cflib.wording import listing, number

S = TypeVar("S", Dispatch, FleetSchedule)

_PENALISED = "shed", "shortfall", "overflow"
_STORE_COLUMNS = "discharge", "charge"
_SOLVED_MW = 1e-6  # in working units: outputs that one solve found fit another within this


def as_decided(
    case: Grid | Fleet, table: pd.DataFrame, solver: str | None, deadline: Deadline, on: pd.DataFrame | None = None
) -> Any:
    """The cheapest solution that agrees with the table. With commitments in `on`, the table holds outputs."""
    if isinstance(case, Grid):
        return _dispatch(case, table.iloc[0], solver, deadline)
    if on is None and _holds_commitments(table, case):
        return _Schedule(case, table[[]], table, solver, deadline).solution()
    return _Schedule(case, table, table[[]] if on is None else on, solver, deadline).solution()


def notes_on_moves(
    table: pd.DataFrame, solution: Dispatch | FleetSchedule, on: pd.DataFrame | None = None
) -> tuple[str, ...]:
    """Where the solution that `as_decided` gave differs from the table by more than a solver's noise."""
    case = solution.case
    if isinstance(solution, Dispatch):
        taken = pd.DataFrame([solution.generation], table.index)
    elif on is None and _holds_commitments(table, solution.case):
        return ()
    else:
        taken = solution.generation.join(solution.storage).set_axis(table.index)
    moves = (taken[table.columns] - table).abs()
    moved = moves * case.scale.mw > NOISE_MW
    if not moved.any(axis=None):
        return ()
    units = listing(table.columns[moved.any()].tolist())
    when = f" in {case.clock.name(np.flatnonzero(moved.any(axis=1)) + 1)}" if isinstance(case, Fleet) else ""
    return (
        f"As given, the schedule just misses the demand or a limit. That is put down to its rounding, and the output "
        f"of {units} is moved by up to {number(moves.max(axis=None))} MW{when}.",
    )


def _holds_commitments(table: pd.DataFrame, fleet: Fleet) -> bool:
    from_whole = np.minimum(table.abs(), (table - 1).abs()).to_numpy()
    return bool((from_whole * max(fleet.scale.mw, 1.0) <= NOISE_MW).all())


def _rounded_optimum(within: Callable[[float], S | None], rounding: float, rival: S) -> S | None:
    """The cheapest dispatch of the units that run, if the table is that one rounded and the rival costs more."""
    money = rival.case.scale.money
    near = within(rounding)
    tolerance = cost_tolerance(rival.cost * money) / money
    if near is None or near.cost >= rival.cost - tolerance:
        return None
    further = within(2 * rounding)  # the dispatch is convex, so one that this cannot better is the cheapest
    return near if further is not None and further.cost >= near.cost - tolerance else None


def _dispatch(grid: Grid, given: pd.Series, solver: str | None, deadline: Deadline) -> Dispatch:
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
        return dc.cheapest_within(grid, rows, (outputs - slack) * per_mw, (outputs + slack) * per_mw)

    if exact := within(0.0):
        return exact
    model, unbounded = market_model(grid), (no_indices(), np.zeros(0), np.zeros(0))
    slack = np.full(len(outputs), rounding * per_mw)
    moved = least_moved(model.program, model.outputs[positions], outputs * per_mw, slack, unbounded, solver, deadline)
    if moved is not None and (nearest := within(0.0, moved / per_mw) or within(_SOLVED_MW / per_mw, moved / per_mw)):
        only_noise = np.abs(moved - outputs * per_mw).max() <= NOISE_MW
        return nearest if only_noise else _rounded_optimum(within, rounding, nearest) or nearest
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


class _Schedule:
    """Outputs and commitments, as periods x units. By its outputs alone, a unit with no minimum may be on at 0 MW."""

    def __init__(
        self, fleet: Fleet, outputs: pd.DataFrame, on: pd.DataFrame, solver: str | None, deadline: Deadline
    ) -> None:
        self.fleet = fleet
        self.solver = solver
        self.deadline = deadline
        thermal = [unit.name for unit in fleet.units if isinstance(unit, ThermalUnit)]
        self.on = on[[name for name in thermal if name in on]].round()
        self.units = [name for name in fleet.names if name in outputs]
        self.stores = [store.name for store in fleet.storage if store.name in outputs]
        table = outputs[self.units + self.stores]
        idle = (table.abs() * fleet.scale.mw <= LEAST_ROUNDING_MW) & table.columns.isin(thermal)
        self.table = table.mask(idle, 0.0)
        self.outputs = self.table.to_numpy(float).T.ravel()  # by unit or store, and within that by period
        self.movable = ~idle.to_numpy(bool).T.ravel()
        self.rounding = rounding_of(self.outputs, fleet.scale.mw)
        self.program = market_program(fleet, deadline=deadline)

    def solution(self) -> FleetSchedule:
        self._check_each_unit()
        exact = self._within(0.0)
        if exact and not (exact.breaches() and len(self.outputs)):
            return exact
        nearest = exact or self._nearest(no_indices())
        if nearest is None:
            rules = rules_in_conflict(self.fleet, *self._held(self.rounding, self.outputs), self.solver, self.deadline)
            raise CflibError(f"The schedule does not keep {rules}.")
        nearest = self._without_slight_penalties(nearest) or nearest
        if not nearest.breaches() and not notes_on_moves(self.table, nearest, self.on):
            return nearest
        optimum = _rounded_optimum(self._within, self.rounding, nearest)
        return optimum if optimum and not (exact and optimum.breaches()) else nearest

    def _check_each_unit(self) -> None:
        clock = self.fleet.clock
        for unit in self.fleet.period_units:
            outputs = self.table[unit.name].tolist() if unit.name in self.table else []
            for period, mw in enumerate(outputs, 1):
                low, high = unit.limits(period - 1)
                is_off = mw == 0 and isinstance(unit, ThermalUnit)
                if not (is_off or low - self.rounding <= mw <= high + self.rounding):
                    span = f"{number(mw)} MW in {clock.name(period)}, not from {number(low)} to {number(high)}"
                    raise CflibError(f"The schedule breaks the output limits of {unit.name}: {span}.")
            if unit.name in self.on:
                running = (self.on[unit.name] > 0).tolist()
            elif outputs and np.all(unit.min_mw):
                running = [mw > 0 for mw in outputs]
            else:
                continue
            for fault in status_faults(unit, running, clock):
                raise CflibError(f"The schedule breaks {fault}.")

    def _columns(self, rule: str, units: list[str]) -> np.ndarray:
        position = {name: at for at, name in enumerate(self.fleet.names)}
        return unit_columns(self.program, rule, self.fleet)[[position[name] for name in units]].ravel()

    def _commitments(self) -> Bounds:
        values = self.on.to_numpy(float).T.ravel()
        return self._columns("on", self.on.columns.tolist()), values, values

    def _held(self, slack: float, outputs: Floats) -> tuple[Question, Bounds]:
        """Conditions on the stores and bounds on the units, which keep them within the slack of these outputs."""
        periods, per_mw = self.fleet.hours, self.fleet.scale.mw
        low, high = outputs - slack * self.movable, outputs + slack * self.movable
        split = len(self.units) * periods
        conditions = tuple(
            Output(self.stores[at // periods], sense, mw, (at % periods + 1,))
            for sense, side in ((">=", low), ("<=", high))
            for at, mw in enumerate(side[split:].tolist())
        )
        of_outputs = self._columns("output", self.units), low[:split] * per_mw, high[:split] * per_mw
        return conditions, _joined(of_outputs, self._commitments())

    def _within(self, slack: float, outputs: Floats | None = None) -> FleetSchedule | None:
        conditions, bounds = self._held(slack, self.outputs if outputs is None else outputs)
        return uc.enforced(self.fleet, conditions, self.solver, self.deadline, within=bounds)

    def _nearest(self, unused: np.ndarray) -> FleetSchedule | None:
        """With the outputs moved as little as they can be, while these columns stay at 0."""
        if not len(self.outputs):
            return None
        per_mw, width, labels = self.fleet.scale.mw, self.program.columns, self.program.labels
        rows = [selection(self._columns("output", self.units), width)]
        for name in self.stores:
            given, taken = (np.flatnonzero((labels.rule == way) & (labels.element == name)) for way in _STORE_COLUMNS)
            rows.append(selection(given, width) - selection(taken, width))
        zeros = np.zeros(len(unused))
        moved = least_moved(
            market_program(self.fleet, deadline=self.deadline),
            sp.vstack(rows, format="csr"),
            self.outputs * per_mw,
            self.rounding * per_mw * self.movable,
            _joined(self._commitments(), (unused, zeros, zeros)),
            self.solver,
            self.deadline,
        )
        if moved is None:
            return None
        return self._within(0.0, moved / per_mw) or self._within(_SOLVED_MW / per_mw, moved / per_mw)

    def _without_slight_penalties(self, market: FleetSchedule) -> FleetSchedule | None:
        """With no penalty in the periods in which it pays for less than rounding can amount to; None if it cannot."""
        if not market.breaches():
            return None
        labels = self.program.labels.take(slice(self.program.columns))
        penalised = np.flatnonzero(np.isin(labels.rule, _PENALISED))
        by_period = np.bincount(labels.period[penalised], market.solution[penalised], self.fleet.hours)
        slight = by_period < MOST_ROUNDING_MW - NOISE_MW
        return self._nearest(penalised[slight[labels.period[penalised]]]) if by_period[slight].any() else None


def _joined(first: Bounds, second: Bounds) -> Bounds:
    columns, lower, upper = (np.r_[one, other] for one, other in zip(first, second, strict=True))
    return columns, lower, upper
