"""Preventive N-1: after the loss of any listed branch, every other branch keeps within its emergency rating.

A branch of several circuits loses one. It then has such a limit against itself, on the flow of a remaining circuit
times the number of all its circuits.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from cflib.deadline import check_time
from cflib.errors import CflibError
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.limits import GridLimit
from cflib.markets.dc.network import AngleModel, within
from cflib.markets.dc.units import Mutable, moved_by
from cflib.markets.power.limits import MonitoredLine, Rule
from cflib.markets.power.network import Pairs, circuit_outage_factors
from cflib.program.parametric import Labels, Rows, TooManyRows
from cflib.types import Floats

_FACTORS_AT_A_TIME = 1_000_000
_MOST_KEPT = 2_000_000  # limits whose factors stay in memory; more are worked out again for each pass
_MOST_ROWS = 300_000


class Outages:
    """The post-outage limits of a grid, in MW. Those that the normal ratings imply are passed over."""

    def __init__(self, grid: Grid, network: AngleModel, mutable: Mutable) -> None:
        self._network = network
        self._names = [branch.name for branch in grid.branches]
        self._starts, self._ends = np.array([(branch.from_bus, branch.to_bus) for branch in grid.branches]).T
        self._susceptances = np.array([branch.mw_per_radian for branch in grid.branches])
        self._circuits = np.array([branch.circuits for branch in grid.branches])
        self._ratings = np.array([branch.rating_mw for branch in grid.branches])
        self._most = grid.emergency_ratings
        self._emergency = grid.emergency_factors  # MW of `_most` for each MW by which a rating changes
        self._position = {name: at for at, name in enumerate(self._names)}
        self._lost = self.positions(grid.outages)
        self._moves = moved_by("ratings", self._names, mutable)
        self._mutable = np.diff(self._moves.indptr) > 0
        waived = self.positions(name for pair in grid.waived for name in pair).reshape(-1, 2)
        self._waived = Pairs(waived[:, 0], waived[:, 1], np.zeros(len(waived)))
        self._kept: list[Pairs] | None = None

    def positions(self, names: Iterable[str]) -> np.ndarray:
        return np.array([self._position[name] for name in names], int)

    def flows(self, x: Floats) -> Floats:
        """By branch, before any outage."""
        return (self._network.flows @ x + self._network.shifted_mw)[: len(self._names)]

    def _blocks(self) -> Iterator[Pairs]:
        if self._kept is not None:
            for block in self._kept:
                check_time()
                yield block
            return
        kept: list[Pairs] = []
        count, width = 0, max(_FACTORS_AT_A_TIME // len(self._names), 1)
        for start in range(0, len(self._lost), width):
            block = self._block(self._lost[start : start + width])
            count += len(block.lost)
            kept = [*kept, block] if count <= _MOST_KEPT else []
            yield block
        self._kept = kept if count <= _MOST_KEPT else None

    def _block(self, lost: np.ndarray) -> Pairs:
        factors = circuit_outage_factors(self._starts, self._ends, self._susceptances, self._circuits, lost)
        for at in lost[np.isnan(factors).any(axis=0)]:
            raise CflibError(f"Without {self._names[at]} the reactances cancel out, so the flows are not determined.")
        limited = np.flatnonzero(self._most < np.inf)
        factors = factors[limited]
        # A limit is implied if the margin between the two ratings takes the most that the lost branch can pass on.
        margins = (self._most[limited] - self._ratings[limited])[:, None]
        margins[self._mutable[limited] & (self._emergency[limited] >= 1)] = 0.0
        margins[self._mutable[limited] & (self._emergency[limited] < 1)] = -np.inf
        most_lost = np.where(self._mutable, np.inf, self._ratings)[lost]
        passed_on = np.multiply(np.abs(factors), most_lost, out=np.zeros(factors.shape), where=factors != 0)
        in_service = (limited[:, None] != lost) | (self._circuits[lost] > 1)
        rows, columns = np.nonzero((passed_on > margins) & in_service)
        return Pairs(limited[rows], lost[columns], factors[rows, columns]).without(self._waived)

    @cached_property
    def count(self) -> int:
        return sum(len(block.lost) for block in self._blocks())

    def every(self) -> Pairs:
        _refuse_beyond(self.count)
        return Pairs.joined(*self._blocks())

    def reached(self, flows: Floats, within_mw: float, change: Floats | None = None) -> Pairs:
        """The limits that these flows come near. Of a branch that is overloaded, only the worst outage."""
        most = self._most if change is None else self._most + self._emergency * (self._moves @ change)
        near = Pairs.joined()
        for block in self._blocks():
            near = Pairs.joined(near, block.take(np.abs(block.flows(flows)) >= most[block.monitored] - within_mw))
            excess, worst = np.abs(near.flows(flows)) - most[near.monitored], np.full(len(most), -np.inf)
            np.maximum.at(worst, near.monitored, excess)
            near = near.take(excess >= worst[near.monitored] - 2 * within_mw)
        return near

    def exceeded(self, flows: Floats, within_mw: float) -> Pairs:
        """All the limits that these flows pass or come near."""
        most = self._most - within_mw
        return Pairs.joined(
            *(block.take(np.abs(block.flows(flows)) >= most[block.monitored]) for block in self._blocks())
        )

    def reachable(self, flows: Floats, spread: Floats, change: Floats, within_mw: float) -> Pairs:
        """The limits that may be reached while each flow keeps its rating, and each flow and input its spread."""
        moves = self._moves @ change
        least, most = (np.clip(flows + way * spread, -self._ratings - moves, self._ratings + moves) for way in (-1, 1))
        centre, spread = (most + least) / 2, (most - least) / 2
        ceiling, near = self._most - self._emergency * moves - within_mw, Pairs.joined()
        for block in self._blocks():
            largest = np.abs(block.flows(centre)) + spread[block.monitored] + np.abs(block.factors) * spread[block.lost]
            near = Pairs.joined(near, block.take(largest >= ceiling[block.monitored]))
            _refuse_beyond(len(near.lost))
        return near

    def limits(self, pairs: Pairs) -> list[GridLimit]:
        both = zip(pairs.monitored.tolist(), pairs.lost.tolist(), strict=True)
        return [GridLimit(Rule.EMERGENCY_RATING, self._names[monitored], self._names[lost]) for monitored, lost in both]

    def names(self, pairs: Pairs) -> list[str]:
        both = zip(pairs.monitored.tolist(), pairs.lost.tolist(), strict=True)
        return [MonitoredLine(self._names[monitored], self._names[lost]) for monitored, lost in both]

    def rows(self, pairs: Pairs, mw: float) -> Rows:
        """In working units, of which `mw` make a MW. A mutable rating moves its emergency rating in proportion."""
        network, monitored = self._network, pairs.monitored
        moves = sp.csr_array(self._moves[monitored] * self._emergency[monitored, None])
        shifted, most = pairs.flows(network.shifted_mw) * mw, self._most[monitored] * mw
        return within(Labels.of("outage", self.names(pairs)), pairs.rows(network.flows), shifted, most, moves)

    def flow_rows(self) -> Rows:
        """Rows without limits, for the flows that matter here and are not the value of a fixed rating's row."""
        matters = np.isin(range(len(self._names)), self._lost) | np.isfinite(self._most)
        free = np.flatnonzero(self._mutable | (matters & np.isinf(self._ratings)))
        none, labels = np.full(len(free), np.inf), Labels.of("flow", self._names).take(free)
        return Rows(labels, self._network.flows[free], -none, none, sp.csr_array((len(free), self._moves.shape[1])))


def _refuse_beyond(count: int) -> None:
    if count > _MOST_ROWS:
        raise TooManyRows(
            f"This takes {count:,} post-outage limits or more at once; the most is {_MOST_ROWS:,}. "
            "List fewer outages, or use method 'regions'."
        )
