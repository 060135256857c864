"""The validator's power flows: a schedule's line flows, recomputed from the network's data alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.cases.network import Line, Network
from cflib.types import Floats


def overloads(network: Network, injections: Floats, paid: Floats) -> Iterator[tuple[str, Floats]]:
    """Line limits, and by period the MW by which each is passed beyond what is `paid` for, if that is positive."""
    position = {bus: at for at, bus in enumerate(network.buses)}
    for lost in (None, *network.outages):
        angles = _angles([line for line in network.lines if line.name != lost], position, injections)
        for line, paid_mw in zip(network.lines, paid, strict=True):
            rating = line.rating_mw if lost is None else line.emergency_mw
            if rating is not None and line.name != lost:
                flow = line.susceptance * (angles[position[line.from_bus]] - angles[position[line.to_bus]])
                when = "" if lost is None else f" after the loss of {lost}"
                yield f"the limit of line {line.name}{when}", np.abs(flow) - rating - paid_mw


def _angles(lines: list[Line], position: dict[str, int], net: Floats) -> Floats:
    start, end = np.transpose([(position[line.from_bus], position[line.to_bus]) for line in lines])
    b = np.array([line.susceptance for line in lines], float)
    laplacian = sp.csc_array((np.r_[b, b, -b, -b], (np.r_[start, end, start, end], np.r_[start, end, end, start])))
    return np.r_[0 * net[:1], splu(laplacian[1:, 1:]).solve(net[1:])]
