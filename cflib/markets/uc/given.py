"""An operator's own schedule as one of the fleet, or an error that names the rule which it breaks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cflib.checking.integer import Bounds, IntegerBackEnd
from cflib.errors import CflibError
from cflib.markets.power.conditions import Output, Question
from cflib.markets.power.rounding import (
    LEAST_ROUNDING_MW,
    MOST_ROUNDING_MW,
    NOISE_MW,
    SOLVED_MW,
    least_moved,
    moves_beyond_noise,
    note_on,
    rounded_optimum,
    rounding_of,
)
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.conflicts import rules_in_conflict
from cflib.markets.uc.program import market_program, unit_columns
from cflib.markets.uc.schedule import FleetSchedule
from cflib.markets.uc.validator import status_faults
from cflib.program.program import no_indices, selection
from cflib.protocol.solving import SolveOptions
from cflib.types import Floats
from cflib.wording import number

_PENALISED = "shed", "shortfall", "overflow"
_STORE_COLUMNS = "discharge", "charge"


def as_decided(
    fleet: Fleet, table: pd.DataFrame, on: pd.DataFrame | None, options: SolveOptions
) -> tuple[FleetSchedule, tuple[str, ...]]:
    """The cheapest schedule that agrees with the table, with a note if an output had to move.

    With commitments in `on`, the table holds outputs.
    """
    no_units = table[[]]
    if on is None and _holds_commitments(table, fleet):
        return _GivenSchedule(fleet, no_units, table, options).solution(), ()
    schedule = _GivenSchedule(fleet, table, no_units if on is None else on, options).solution()
    moves = _moves(table, schedule)
    return schedule, () if moves.empty else (note_on(moves, f" in {fleet.clock.name(moves.index)}"),)


def _moves(table: pd.DataFrame, schedule: FleetSchedule) -> pd.DataFrame:
    taken = schedule.generation.join(schedule.storage)
    return moves_beyond_noise(table.set_axis(taken.index), taken, schedule.case.scale.mw)


def _holds_commitments(table: pd.DataFrame, fleet: Fleet) -> bool:
    from_whole = np.minimum(table.abs(), (table - 1).abs()).to_numpy()
    return bool((from_whole * max(fleet.scale.mw, 1.0) <= NOISE_MW).all())


class _GivenSchedule:
    """Outputs and commitments, as periods x units. By its outputs alone, a unit with no minimum may be on at 0 MW."""

    def __init__(self, fleet: Fleet, outputs: pd.DataFrame, on: pd.DataFrame, options: SolveOptions) -> None:
        self.fleet = fleet
        self.options = replace(options, gap=0.0)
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
        self.program = market_program(fleet, deadline=options.deadline)

    def solution(self) -> FleetSchedule:
        self._check_each_unit()
        exact = self._within(0.0)
        if exact and not (exact.breaches() and len(self.outputs)):
            return exact
        nearest = exact or self._nearest(no_indices())
        if nearest is None:
            rules = rules_in_conflict(self.fleet, *self._held(self.rounding, self.outputs), self.options)
            raise CflibError(f"The schedule does not keep {rules}.")
        nearest = self._without_slight_penalties(nearest) or nearest
        if not nearest.breaches() and _moves(self.table, nearest).empty:
            return nearest
        optimum = rounded_optimum(self._within, self.rounding, nearest)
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
        return IntegerBackEnd(self.fleet.market, self.options).enforced(conditions, within=bounds)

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
            market_program(self.fleet, deadline=self.options.deadline),
            sp.vstack(rows, format="csr"),
            self.outputs * per_mw,
            self.rounding * per_mw * self.movable,
            _joined(self._commitments(), (unused, zeros, zeros)),
            self.options,
        )
        if moved is None:
            return None
        return self._within(0.0, moved / per_mw) or self._within(SOLVED_MW / per_mw, moved / per_mw)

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
