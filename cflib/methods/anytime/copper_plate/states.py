"""A unit's rules as an automaton: how long it has been on or off, and whether it is about to stop."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from cflib.methods.anytime.copper_plate.paths import MOST_BITS, States
from cflib.methods.decomposition.copper_plate import CopperPlate
from cflib.program.program import Program
from cflib.types import Floats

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
    def of(cls, plate: CopperPlate) -> Automata | None:
        """Read from the market's rows. None if the fleet has too many joint states."""
        if len(plate.on) > _MOST_UNITS:
            return None
        times = zip(_minimum_time(plate, "min_up"), _minimum_time(plate, "min_down"), plate.initially_on, strict=True)
        graphs = [_graph(*unit) for unit in times]
        first_bit = np.cumsum([0, *((len(graph) - 1).bit_length() for graph in graphs)])
        if first_bit[-1] > MOST_BITS:
            return None
        shape = len(graphs), max(map(len, graphs))
        successors, (on, starts, last) = np.full((*shape, 3), -1), np.zeros((3, *shape), bool)
        for at, graph in enumerate(graphs):
            number = {state: count for count, state in enumerate(graph)}
            for count, (state, following) in enumerate(graph.items()):
                successors[at, count, : len(following)] = [number[each] for each in following]
                if state and state.on:
                    on[at, count], starts[at, count], last[at, count] = True, state.hours == 1, state.last
        lower, upper = np.zeros((2, plate.on.shape[1], *shape))
        for starting, stopping in product((False, True), repeat=2):
            solution, chosen = np.ones(plate.market.columns), on & (starts == starting) & (last == stopping)
            solution[plate.start], solution[plate.stop] = starting, stopping
            for limits, bound in zip((lower, upper), plate.bounds(solution[plate.market.discrete], ()), strict=True):
                limits += chosen * bound[plate.output].T[:, :, None]
        return cls(successors, first_bit, on, starts, last, lower, upper, np.array(plate.initially_on, bool))

    def states(self, plate: CopperPlate, program: Program) -> States:
        """With the costs and the bounds of the program's columns."""

        def hourly(values: Floats, columns: np.ndarray) -> Floats:
            return values[columns].T[:, :, None]

        stop = hourly(program.cost, plate.stop)
        fixed = self.on * hourly(program.cost, plate.on) + self.starts * hourly(program.cost, plate.start)
        fixed[:-1] += self.last * stop[1:]
        fixed[0] += ~self.on * self.initially_on[:, None] * stop[0]
        lower = np.maximum(self.lower, hourly(program.lower, plate.output))
        upper = np.minimum(self.upper, hourly(program.upper, plate.output))
        barred = (self.on < hourly(program.lower, plate.on)) | (self.on > hourly(program.upper, plate.on))
        fixed[barred | (lower > upper + 1e-7)] = np.inf
        bids = np.ascontiguousarray(program.cost[plate.output].T)
        fixed, lower, upper = map(np.ascontiguousarray, (fixed, lower, np.maximum(upper, lower)))
        return States(self.successors, self.first_bit, fixed, lower, upper, bids)


def _minimum_time(plate: CopperPlate, rule: str) -> list[int]:
    """By unit: the most hours that one of these rows looks back."""
    market, limits = plate.market, plate.market.where(rule)
    lengths, owners = np.diff(market.matrix.indptr)[limits - market.columns] - 1, market.labels.element[limits]
    return [int(lengths[owners == name].max(initial=1)) for name in market.labels.element[plate.on[:, 0]]]


def _graph(up: int, down: int, initially_on: bool | None) -> dict[_State | None, list[_State]]:
    """What can follow each state. The first, None, is the time before hour 1."""

    def running(count: int) -> list[_State]:
        count = min(count, max(up, 2))
        return [_State(True, count), *[_State(True, count, last=True)] * (count >= up)]

    def following(state: _State) -> list[_State]:
        if state.on:
            return [_State(False, 1)] if state.last else running(state.hours + 1)
        return [_State(False, min(state.hours + 1, down)), *(running(1) if state.hours >= down else [])]

    # What is left of a minimum time in hour 1 is a bound on the market's columns.
    rested, warm = _State(False, down), running(up + 2)
    first = {None: [rested, *warm], True: [_State(False, 1), *warm], False: [rested, *running(1)]}[initially_on]
    graph: dict[_State | None, list[_State]] = {None: first}
    waiting = list(first)
    while waiting:
        if (state := waiting.pop()) not in graph:
            graph[state] = following(state)
            waiting += graph[state]
    return graph
