"""Shift factors, and line outage distribution factors: where a branch's flow goes when the branch is lost."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cflib.deadline import check_time
from cflib.types import Floats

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


def outage_factors(starts: np.ndarray, ends: np.ndarray, susceptances: Floats, lost: np.ndarray) -> Floats:
    """As `ShiftFactors.outage_factors`."""
    return ShiftFactors(starts, ends, susceptances).outage_factors(lost)
