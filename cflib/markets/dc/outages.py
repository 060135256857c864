"""Preventive N-1: after the loss of any listed branch, every other rated branch keeps within its emergency rating.

    |flow + factor * flow of the lost branch| <= emergency factor * rating

There is such a limit for each pair of branches and few of them bind, so each becomes a row only when it may.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.cases.grid import Grid
from cflib.errors import CflibError
from cflib.markets.dc.network import Network, within
from cflib.markets.dc.units import Mutable, moved_by
from cflib.markets.outage_factors import outage_factors
from cflib.program.parametric import Labels, Rows, TooManyRows
from cflib.types import Floats

AFTER_LOSS = " after the loss of "  # between the two branches in the name of a limit
_FACTORS_AT_A_TIME = 1_000_000
_MOST_KEPT = 2_000_000  # limits whose factors stay in memory; more are worked out again for each pass
_MOST_ROWS = 300_000


class Pairs(NamedTuple):
    """Post-outage limits: the branch that is monitored, the one that is lost, and the outage factor."""

    monitored: np.ndarray
    lost: np.ndarray
    factors: Floats

    @classmethod
    def joined(cls, *parts: Pairs) -> Pairs:
        none = cls(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, chosen: np.ndarray) -> Pairs:
        return Pairs(*(part[chosen] for part in self))

    def flows(self, before: Floats) -> Floats:
        """After the outages, from the flows by branch in the last axis."""
        return before[..., self.monitored] + self.factors * before[..., self.lost]

    def without(self, others: Pairs) -> Pairs:
        return self.take(~np.isin(self.monitored << 32 | self.lost, others.monitored << 32 | others.lost))


class Outages:
    """The post-outage limits of a grid, in MW. Those that the normal ratings imply are passed over."""

    def __init__(self, grid: Grid, network: Network, mutable: Mutable) -> None:
        self._network, self._names = network, [branch.name for branch in grid.branches]
        self._ends = np.array([(branch.from_bus, branch.to_bus) for branch in grid.branches]).T
        self._susceptances = np.array([branch.mw_per_radian for branch in grid.branches])
        self._ratings, self._emergency = np.array([b.rating_mw for b in grid.branches]), grid.emergency_factors
        self._position = {name: at for at, name in enumerate(self._names)}
        self._lost = self.positions(grid.outages)
        self._moves = moved_by("ratings", self._names, mutable)
        self._mutable = np.diff(self._moves.indptr) > 0
        self._unlimited = self._mutable | np.isin(self._names, list(grid.waived))  # no rating bounds their flows
        waived = self.positions(
            end for name in grid.waived if AFTER_LOSS in name for end in name.split(AFTER_LOSS)
        ).reshape(-1, 2)
        self._waived = Pairs(waived[:, 0], waived[:, 1], np.zeros(len(waived)))
        self._kept: list[Pairs] | None = None

    def positions(self, names: Iterable[str]) -> np.ndarray:
        return np.array([self._position[name] for name in names], int)

    def flows(self, x: Floats) -> Floats:
        """By branch, before any outage."""
        return (self._network.flows @ x + self._network.shifted_mw)[: len(self._names)]

    def _blocks(self) -> Iterator[Pairs]:
        if self._kept is not None:
            yield from self._kept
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
        factors = outage_factors(self._ends[0], self._ends[1], self._susceptances, lost)
        for at in lost[np.isnan(factors).any(axis=0)]:
            raise CflibError(f"Without {self._names[at]} the reactances cancel out, so the flows are not determined.")
        rated = np.flatnonzero(self._ratings < np.inf)
        factors, margins = factors[rated], (self._emergency[rated] - 1) * self._ratings[rated]
        # The largest lost flow that the margin between the two ratings takes, against the largest that there can be.
        with np.errstate(divide="ignore", invalid="ignore"):
            taken = np.where(self._unlimited[rated], 0.0, margins)[:, None] / np.abs(factors)
        matters = (taken < np.where(self._unlimited, np.inf, self._ratings)[lost]) | (self._emergency[rated, None] < 1)
        rows, columns = np.nonzero(matters & (rated[:, None] != lost))
        return Pairs(rated[rows], lost[columns], factors[rows, columns]).without(self._waived)

    @cached_property
    def count(self) -> int:
        return sum(len(block.lost) for block in self._blocks())

    def every(self) -> Pairs:
        _refuse_beyond(self.count)
        return Pairs.joined(*self._blocks())

    def reached(self, flows: Floats, within_mw: float, change: Floats | None = None) -> Pairs:
        """The limits that these flows come near. Of a branch that is overloaded, only the worst outage."""
        most = self._emergency * (self._ratings + (0.0 if change is None else self._moves @ change))
        near = Pairs.joined()
        for block in self._blocks():
            near = Pairs.joined(near, block.take(np.abs(block.flows(flows)) >= most[block.monitored] - within_mw))
            excess, worst = np.abs(near.flows(flows)) - most[near.monitored], np.full(len(most), -np.inf)
            np.maximum.at(worst, near.monitored, excess)
            near = near.take(excess >= worst[near.monitored] - 2 * within_mw)
        return near

    def exceeded(self, flows: Floats, within_mw: float) -> Pairs:
        """All the limits that these flows pass or come near."""
        most = self._emergency * self._ratings - within_mw
        return Pairs.joined(
            *(block.take(np.abs(block.flows(flows)) >= most[block.monitored]) for block in self._blocks())
        )

    def reachable(self, flows: Floats, spread: Floats, change: Floats, within_mw: float) -> Pairs:
        """The limits that may be reached while each flow keeps its rating, and each flow and input its spread."""
        moves = self._moves @ change
        least, most = (np.clip(flows + way * spread, -self._ratings - moves, self._ratings + moves) for way in (-1, 1))
        centre, spread = (most + least) / 2, (most - least) / 2
        ceiling, near = self._emergency * (self._ratings - moves) - within_mw, Pairs.joined()
        for block in self._blocks():
            largest = np.abs(block.flows(centre)) + spread[block.monitored] + np.abs(block.factors) * spread[block.lost]
            near = Pairs.joined(near, block.take(largest >= ceiling[block.monitored]))
            _refuse_beyond(len(near.lost))
        return near

    def names(self, pairs: Pairs) -> list[str]:
        both = zip(pairs.monitored.tolist(), pairs.lost.tolist(), strict=True)
        return [f"{self._names[monitored]}{AFTER_LOSS}{self._names[lost]}" for monitored, lost in both]

    def rows(self, pairs: Pairs, mw: float) -> Rows:
        """In working units, of which `mw` make a MW. A mutable rating moves its emergency rating in proportion."""
        network, (monitored, lost, factors) = self._network, pairs
        flows = sp.csr_array(network.flows[monitored] + network.flows[lost] * factors[:, None])
        moves = sp.csr_array(self._moves[monitored] * self._emergency[monitored, None])
        shifted, most = pairs.flows(network.shifted_mw) * mw, (self._emergency * self._ratings)[monitored] * mw
        return within(Labels.of("outage", self.names(pairs)), flows, shifted, most, moves)

    def flow_rows(self) -> Rows:
        """Rows without limits, for the flows that matter here and are not the value of a fixed rating's row."""
        free = np.flatnonzero(self._mutable | (np.isin(range(len(self._names)), self._lost) & np.isinf(self._ratings)))
        none, labels = np.full(len(free), np.inf), Labels.of("flow", self._names).take(free)
        return Rows(labels, self._network.flows[free], -none, none, sp.csr_array((len(free), self._moves.shape[1])))


def _refuse_beyond(count: int) -> None:
    if count > _MOST_ROWS:
        raise TooManyRows(
            f"This takes {count:,} post-outage limits or more at once; the most is {_MOST_ROWS:,}. "
            "List fewer outages, or use method 'regions'."
        )
