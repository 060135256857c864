"""A unit's rules as an automaton: how long it has been on or off, and whether it is about to stop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cflib.case import Floats
from cflib.solvers import Program
from cflib.uc.case import Fleet, ProfiledUnit, ThermalUnit
from cflib.uc.matrices import Matrices
from cflib.uc.paths import MOST_BITS, States

_MOST_UNITS = 16


class _State(NamedTuple):
    on: bool
    hours: int  # so far, this one included; counted only as far as it matters
    last: bool = False  # the unit stops after this hour


@dataclass(frozen=True, eq=False)
class Automata:
    """They hold the market's output limits and minimum times, but of its ramps only those at a start or a stop.

    Arrays are units x states; the limits also go by hour.
    """

    successors: np.ndarray
    first_bit: np.ndarray
    on: np.ndarray
    starts: np.ndarray
    last: np.ndarray
    lower: Floats
    upper: Floats
    initially_on: np.ndarray  # by unit

    @classmethod
    def of(cls, fleet: Fleet) -> Automata | None:
        """None if the fleet has too many joint states."""
        if len(fleet.units) > _MOST_UNITS:
            return None
        graphs = [_graph(unit, fleet.hours) for unit in fleet.units]
        first_bit = np.cumsum([0, *((len(graph) - 1).bit_length() for graph in graphs)])
        if first_bit[-1] > MOST_BITS:
            return None
        shape = len(graphs), max(map(len, graphs))
        successors, (on, starts, last) = np.full((*shape, 3), -1), np.zeros((3, *shape), bool)
        lower, upper = np.zeros((2, fleet.hours, *shape))
        for at, (unit, graph) in enumerate(zip(fleet.units, graphs, strict=True)):
            number = {state: count for count, state in enumerate(graph)}
            for count, (state, following) in enumerate(graph.items()):
                successors[at, count, : len(following)] = [number[each] for each in following]
                if state and state.on:
                    on[at, count], starts[at, count], last[at, count] = True, state.hours == 1, state.last
                    lower[:, at, count], upper[:, at, count] = unit.min_mw, _most_mw(unit, state, fleet.hours)
        initially_on = np.array([isinstance(unit, ThermalUnit) and bool(unit.initially_on) for unit in fleet.units])
        return cls(successors, first_bit, on, starts, last, lower, upper, initially_on)

    def states(self, matrices: Matrices, program: Program) -> States:
        """With the costs and the bounds of the program's columns."""

        def hourly(values: Floats, columns: np.ndarray) -> Floats:
            return values[columns].T[:, :, None]

        stop = hourly(program.cost, matrices.stop)
        fixed = self.on * hourly(program.cost, matrices.on) + self.starts * hourly(program.cost, matrices.start)
        fixed[:-1] += self.last * stop[1:]
        fixed[0] += ~self.on * self.initially_on[:, None] * stop[0]
        lower = np.maximum(self.lower, hourly(program.lower, matrices.output))
        upper = np.minimum(self.upper, hourly(program.upper, matrices.output))
        barred = (self.on < hourly(program.lower, matrices.on)) | (self.on > hourly(program.upper, matrices.on))
        fixed[barred | (lower > upper + 1e-7)] = np.inf
        bids = np.ascontiguousarray(program.cost[matrices.output].T)
        fixed, lower, upper = map(np.ascontiguousarray, (fixed, lower, np.maximum(upper, lower)))
        return States(self.successors, self.first_bit, fixed, lower, upper, bids)


def _graph(unit: ThermalUnit | ProfiledUnit, hours: int) -> dict[_State | None, list[_State]]:
    """What can follow each state. The first, None, is the time before hour 1."""
    if isinstance(unit, ProfiledUnit):
        return {None: [_State(True, 2)], _State(True, 2): [_State(True, 2)]}
    up, down = min(unit.min_up_hours, hours + 1), min(unit.min_down_hours, hours + 1)

    def running(count: int) -> list[_State]:
        count = min(count, max(up, 2))
        return [_State(True, count), *[_State(True, count, last=True)] * (count >= up)]

    def following(state: _State) -> list[_State]:
        if state.on:
            return [_State(False, 1)] if state.last else running(state.hours + 1)
        return [_State(False, min(state.hours + 1, max(down, 1))), *(running(1) if state.hours >= down else [])]

    # What is left of a minimum time in hour 1 is a bound on the market's columns.
    rested, warm = _State(False, max(down, 1)), running(up + 2)
    first = {None: [rested, *warm], True: [_State(False, 1), *warm], False: [rested, *running(1)]}[unit.initially_on]
    graph: dict[_State | None, list[_State]] = {None: first}
    waiting = list(first)
    while waiting:
        if (state := waiting.pop()) not in graph:
            graph[state] = following(state)
            waiting += graph[state]
    return graph


def _most_mw(unit: ThermalUnit | ProfiledUnit, state: _State, hours: int) -> Floats:
    most = np.full(hours, unit.max_mw, float)
    if isinstance(unit, ThermalUnit):
        known = slice(0 if unit.initial_mw is not None else 1, None)
        most[known] = np.minimum(most[known], unit.start_limit_mw if state.hours == 1 else np.inf)
        most[:-1] = np.minimum(most[:-1], unit.stop_limit_mw if state.last else np.inf)
    return most
