"""Shift factors (PTDF), line outage distribution factors (LODF), and line limits as lazy constraints.

    |flow + factor * flow of the lost line| <= emergency rating

There is such a limit for each pair of lines and few of them bind, so each becomes a row only when it is needed.
The validators do not use this module: they work their flows out by themselves, to be a check on it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cflib.deadline import check_time
from cflib.program.parametric import ParametricProgram, Rows
from cflib.types import Floats

L = TypeVar("L")

_NOISE = 1e-10
_BLOCK = 64  # outages that are worked out together


class ShiftFactors:
    """The flows from 1 MW that enters at a bus and leaves at the first bus of its island.

    Their matrix is dense, so it is held as a sparse factorisation. `starts` and `ends` are bus numbers from 0.
    """

    def __init__(self, starts: np.ndarray, ends: np.ndarray, susceptances: Floats) -> None:
        count = len(starts)
        self._buses = int(max(starts.max(), ends.max())) + 1
        entries = np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), np.r_[starts, ends])
        incidence = sp.csr_array(entries, shape=(count, self._buses))
        references = np.unique(connected_components(incidence.T @ incidence, directed=False)[1], return_index=True)[1]
        self._others = np.setdiff1d(np.arange(self._buses), references)
        self._incidence = incidence[:, self._others]
        self._per_angle = sp.csr_array(self._incidence * susceptances[:, None])
        laplacian = sp.csc_array(self._incidence.T @ self._per_angle)
        self._laplacian = splu(laplacian, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})

    def flows(self, injections: Floats) -> Floats:
        """By branch, for each column of injections by bus."""
        return self._per_angle @ self._laplacian.solve(injections[self._others])

    def of_sums(self, weights: sp.csr_array) -> Floats:
        """For each row of weights by branch, how an injection at each bus moves the weighted sum of the flows."""
        factors = np.zeros((weights.shape[0], self._buses))
        factors[:, self._others] = self._laplacian.solve((weights @ self._per_angle).T.toarray()).T
        return factors

    def outage_factors(self, lost: np.ndarray) -> Floats:
        """Branch by lost branch: the share of the lost flow that the branch takes on; -1 for the lost branch itself.

        A column is NaN if that loss leaves the flows undetermined, as when it splits an island.
        """
        factors = np.empty((self._incidence.shape[0], len(lost)))
        for first in range(0, len(lost), _BLOCK):
            check_time()
            block = lost[first : first + _BLOCK]
            transfers = self._per_angle @ self._laplacian.solve(self._incidence[block].T.toarray())
            own = block, np.arange(len(block))
            elsewhere = 1 - transfers[own]
            transfers[own] = -elsewhere
            transfers /= np.where(np.abs(elsewhere) > _NOISE, elsewhere, np.nan)
            transfers[np.abs(transfers) < _NOISE] = 0.0
            factors[:, first : first + _BLOCK] = transfers
        return factors


def circuit_outage_factors(
    starts: np.ndarray, ends: np.ndarray, susceptances: Floats, circuits: np.ndarray, lost: np.ndarray
) -> Floats:
    """As `ShiftFactors.outage_factors`, where a branch of several equal circuits loses one.

    That circuit is made a branch of its own. The flow on the others counts times the number of all the circuits.
    """
    count, several = len(starts), circuits[lost] > 1
    if not several.any():
        return ShiftFactors(starts, ends, susceptances).outage_factors(lost)
    split = lost[several]
    rest = np.ones(count)  # the share of each branch that is not split off
    rest[split] -= 1 / circuits[split]
    apart = np.r_[susceptances * rest, susceptances[split] / circuits[split]]
    shift = ShiftFactors(np.r_[starts, starts[split]], np.r_[ends, ends[split]], apart)
    lost_circuits = lost.copy()
    lost_circuits[several] = count + np.arange(len(split))
    return shift.outage_factors(lost_circuits)[:count] / rest[:, None] / circuits[lost]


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

    def rows(self, by_branch: sp.csr_array) -> sp.csr_array:
        """The same for flows that are given as the rows of a matrix."""
        return sp.csr_array(by_branch[self.monitored] + by_branch[self.lost] * self.factors[:, None])

    def without(self, others: Pairs) -> Pairs:
        return self.take(~np.isin(self.monitored << 32 | self.lost, others.monitored << 32 | others.lost))


class LazyLimits(ABC, Generic[L]):
    """Line limits that a program leaves out until a solution breaks them. `L` is a market's own list of limits.

    New rows go after the others, so those of an earlier program keep their places.
    """

    @abstractmethod
    def rows(self, limits: L) -> Rows: ...

    @abstractmethod
    def joined(self, stated: L, new: L) -> L: ...

    @abstractmethod
    def any_left_out(self, stated: L) -> bool: ...

    @abstractmethod
    def violated(self, stated: L, x: Floats, change: Floats) -> L | None:
        """The further limits to state on account of this solution; None if it needs none."""

    @abstractmethod
    def complete(self, program: ParametricProgram, stated: L) -> ParametricProgram:
        """With all limits, or `TooManyRows`."""

    def leaving_out(self, program: ParametricProgram, stated: L) -> ParametricProgram:
        """A program that has the rows of these limits, with its ways to add the others."""
        if not self.any_left_out(stated):
            return program
        return replace(
            program,
            with_violated=partial(self._with_violated, program, stated),
            with_all=partial(self.complete, program, stated),
        )

    def adding(self, program: ParametricProgram, stated: L, new: L) -> ParametricProgram:
        return self.leaving_out(program.constrained(self.rows(new)), self.joined(stated, new))

    def _with_violated(
        self, program: ParametricProgram, stated: L, x: Floats, change: Floats
    ) -> ParametricProgram | None:
        new = self.violated(stated, x, change)
        return None if new is None else self.adding(program, stated, new)
