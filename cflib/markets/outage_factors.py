"""Line outage distribution factors: where a branch's flow goes when the branch is lost."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cflib.types import Floats

_NOISE = 1e-10


def outage_factors(starts: np.ndarray, ends: np.ndarray, susceptances: Floats, lost: np.ndarray) -> Floats:
    """Branch by lost branch: the share of the lost flow that the branch takes on; -1 for the lost branch itself.

    `starts` and `ends` are bus numbers from 0. A column is NaN if that loss leaves the flows undetermined, as when it
    splits an island.
    """
    count, buses = len(starts), int(max(starts.max(), ends.max())) + 1
    entries = np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), np.r_[starts, ends])
    incidence = sp.csr_array(entries, shape=(count, buses))
    references = np.unique(connected_components(incidence.T @ incidence, directed=False)[1], return_index=True)[1]
    incidence = incidence[:, np.setdiff1d(np.arange(buses), references)]
    flows = sp.csr_array(incidence * susceptances[:, None])
    transfers = flows @ splu(sp.csc_array(incidence.T @ flows)).solve(incidence[lost].T.toarray())
    own = lost, np.arange(len(lost))
    elsewhere = 1 - transfers[own]
    transfers[own] = -elsewhere
    factors = transfers / np.where(np.abs(elsewhere) > _NOISE, elsewhere, np.nan)
    factors[np.abs(factors) < _NOISE] = 0.0
    return factors
