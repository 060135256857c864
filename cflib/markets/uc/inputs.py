"""A fleet's inputs in its program: their values, and the right-hand sides and costs that they move."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.markets.uc.case.fleet import PERIOD_KINDS, Fleet
from cflib.markets.uc.case.periods import by_period, input_name
from cflib.markets.uc.compiled import Compiled
from cflib.memo import Memo
from cflib.program.parametric import Labels, ParametricProgram, Rows
from cflib.program.program import selection
from cflib.types import Floats, Key


class Affine(NamedTuple):
    """Quantities `matrix @ x + shift @ change + constant`, by element and within that by period."""

    matrix: sp.csr_array
    shift: sp.csr_array
    constant: Floats

    def value(self, x: Floats, change: Floats) -> Floats:
        return self.matrix @ x + self.shift @ change + self.constant

    def weighted(self, weights: Floats, hours: int) -> Affine:
        """For each row of weights, the sum over the elements in each period."""
        each = sp.csr_array(sp.kron(sp.csr_array(weights), sp.eye_array(hours), format="csr"))
        return Affine(each @ self.matrix, each @ self.shift, each @ self.constant)


class Moves:
    """The inputs of some kinds. Its matrices have a column for each, and say how far a quantity moves with it."""

    def __init__(self, fleet: Fleet, kinds: Container[str]) -> None:
        self.fleet = fleet
        hours = range(1, fleet.hours + 1)
        inputs: list[tuple[Key, float, int]] = []
        if "demand" in kinds:
            inputs += [(("demand", hour), fleet.demand_mw[hour - 1], hour - 1) for hour in hours]
        if "bids" in kinds:
            inputs += [(("bids", unit.name), unit.bid, 0) for unit in fleet.units]
        for kind in (kind for kind in PERIOD_KINDS if kind in kinds):
            for element, mw in fleet.series(kind).items():
                inputs += [((kind, input_name(element, hour)), mw[hour - 1], hour - 1) for hour in hours]
        self.keys = tuple(key for key, _, _ in inputs)
        self.base = np.array([value for _, value, _ in inputs], float)
        self.periods = np.array([period for _, _, period in inputs], int)
        self._kinds = kinds
        self._position = {key: at for at, key in enumerate(self.keys)}

    def of(self, keys: Sequence[Key]) -> sp.csr_array:
        """A row for each key; an empty one if it is not an input."""
        columns = np.array([self._position.get(key, -1) for key in keys], int)
        rows = np.flatnonzero(columns >= 0)
        return sp.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(keys), len(self.keys)))

    def of_elements(self, kind: str, elements: Sequence[str]) -> sp.csr_array:
        if kind not in self._kinds:
            return sp.csr_array((len(elements) * self.fleet.hours, len(self.keys)))
        return self.of([(kind, input_name(each, t + 1)) for each in elements for t in range(self.fleet.hours)])

    @cached_property
    def total_demand(self) -> sp.csr_array:
        columns = np.flatnonzero([kind in ("demand", "loads") for kind, _ in self.keys])
        shape = self.fleet.hours, len(self.keys)
        return sp.csr_array((np.ones(len(columns)), (self.periods[columns], columns)), shape)

    def loads(self, buses: Sequence[str]) -> tuple[Floats, sp.csr_array]:
        """The load at these buses, and its moves: a share of the demand's, and its own."""
        fleet, network = self.fleet, self.fleet.network
        assert network
        shares = np.array([by_period(network.shares.get(bus, 0.0), fleet.hours) for bus in buses])
        demand = self.of([("demand", t + 1) for t in range(fleet.hours)] * len(buses))
        moves = sp.csr_array(demand * shares.reshape(-1, 1) + self.of_elements("loads", buses))
        return (shares * fleet.demand_mw).ravel(), moves


def with_inputs(fleet: Fleet, compiled: Compiled, moves: Moves) -> ParametricProgram:
    """The compiled market under the fleet's own values."""
    program, reserves = compiled.program, fleet.series("reserves")
    quantities = {"demand": (np.array(fleet.demand_mw, float), moves.total_demand)}
    if reserves:
        quantities["reserves"] = np.ravel(list(reserves.values())), moves.of_elements("reserves", list(reserves))
    if fleet.network and "loads" in compiled.shifts:
        quantities["loads"] = moves.loads(fleet.network.consuming)
    taken = np.r_[np.zeros(program.columns), sum(compiled.shifts[kind] @ mw for kind, (mw, _) in quantities.items())]
    energies = selection(program.where("output"), program.columns).T * fleet.clock.step_hours
    bids = moves.of([("bids", name) for name in fleet.names])[np.repeat(np.arange(len(fleet.units)), fleet.hours)]
    program = replace(
        program,
        cost=program.cost + energies @ np.repeat([unit.bid for unit in fleet.units], fleet.hours),
        lower=program.lower - taken,
        upper=program.upper - taken,
        keys=moves.keys,
        base=moves.base,
        input_periods=moves.periods,
        shift=sp.csr_array(sum(compiled.shifts[kind] @ moved for kind, (_, moved) in quantities.items())),
        cost_shift=sp.csr_array(energies @ bids),
        top_bid=_top_bid(fleet),
        memo=Memo(),
    )
    return _with_availability(fleet, program, moves) if any(kind == "capacity" for kind, _ in moves.keys) else program


def _top_bid(fleet: Fleet) -> float:
    """The steepest cost of any unit, per MW and period."""
    slopes = [unit.bid for unit in fleet.units]
    for unit in fleet.units:
        for curve in getattr(unit, "curves", ()):
            ends = (curve[:2], curve[-2:]) if len(curve) > 1 else ()
            slopes += [unit.bid + (right[1] - left[1]) / (right[0] - left[0]) for left, right in ends]
    return (max(map(abs, slopes)) or 1 / fleet.scale.price) * fleet.clock.step_hours


def _with_availability(fleet: Fleet, program: ParametricProgram, moves: Moves) -> ParametricProgram:
    """The upper bounds of the profiled units become rows, since only rows move."""
    names, outputs = [unit.name for unit in fleet.profiled], program.where("output")
    columns = outputs[np.isin(program.labels.element[outputs], names)]
    labels = Labels.of("availability", program.labels.element[columns].tolist(), program.labels.period[columns])
    sides, upper = (np.full(len(columns), -np.inf), program.upper[columns]), program.upper.copy()
    upper[columns] = np.inf
    rows = Rows(labels, selection(columns, program.columns), *sides, -moves.of_elements("capacity", names))
    return replace(program, upper=upper).constrained(rows)


def net_injections(fleet: Fleet, compiled: Compiled, moves: Moves, width: int) -> Affine:
    """By bus, over a program with so many columns."""
    assert fleet.network
    buses, hours, shares = fleet.network.buses, fleet.hours, fleet.network.share_table(fleet.hours)
    first, entries = {bus: at * hours for at, bus in enumerate(buses)}, []
    for bus, sign, columns in compiled.injections:
        if bus:
            entries.append((np.full(hours, sign), first[bus] + np.arange(hours), columns))
        else:  # spread as the demand is
            entries.append((sign * shares.ravel(), np.arange(shares.size), np.tile(columns, len(buses))))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    loads, moved = moves.loads(buses)
    return Affine(sp.csr_array((values, (rows, columns)), (shares.size, width)), -moved, -loads)
