"""The validator's power flows: a schedule's line flows, recomputed from the network's data alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.deadline import check_time
from cflib.markets.uc.case.network import Network
from cflib.markets.uc.case.periods import by_period
from cflib.types import Floats

_BLOCK = 64  # outages that are worked out together


def overloads(network: Network, injections: Floats, paid: Floats) -> Iterator[tuple[str, Floats]]:
    """Line limits, and by period the MW by which each is passed beyond what is `paid` for, if that is positive.

    Of the limits after one outage, only the worst is given.
    """
    lines, periods = network.lines, injections.shape[1]
    power_flow = _PowerFlow(network)
    flows = power_flow.flows(injections)
    for line, flow, paid_mw in zip(lines, flows, paid, strict=True):
        if line.rating_mw is not None and not ((excess := np.abs(flow) - line.rating_mw - paid_mw) <= 0).all():
            yield f"the limit of line {line.name}", excess

    limits = paid + [by_period(np.inf if line.emergency_mw is None else line.emergency_mw, periods) for line in lines]
    room = (limits - np.abs(flows)).min(axis=1)
    position = {line.name: at for at, line in enumerate(lines)}
    outages = [position[name] for name in dict.fromkeys(network.outages)]
    for lost, per_mw in power_flow.transfers(outages):
        # To the rest of the network, a line is lost if a transfer between its ends is all that it carries.
        transfer = flows[lost] / (1 - per_mw[lost])
        near = np.flatnonzero(np.abs(per_mw) * np.abs(transfer).max() > room)
        near = near[near != lost]
        excess = np.abs(flows[near] + per_mw[near, None] * transfer) - limits[near]
        if (excess > 0).any():
            worst = excess.max(axis=1).argmax()
            yield f"the limit of line {lines[near[worst]].name} after the loss of {lines[lost].name}", excess[worst]


class _PowerFlow:
    """By voltage angles, with the first bus as the reference."""

    def __init__(self, network: Network) -> None:
        position = {bus: at for at, bus in enumerate(network.buses)}
        start, end = np.transpose([(position[line.from_bus], position[line.to_bus]) for line in network.lines])
        b = np.array([line.susceptance for line in network.lines], float)
        laplacian = sp.csc_array((np.r_[b, b, -b, -b], (np.r_[start, end, start, end], np.r_[start, end, end, start])))
        self._factors = splu(laplacian[1:, 1:], permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        self._start = start
        self._end = end
        self._susceptances = b
        self._buses = len(position)

    def flows(self, injections: Floats) -> Floats:
        """By line, for each column of injections by bus."""
        angles = np.r_[0 * injections[:1], self._factors.solve(injections[1:])]
        return self._susceptances[:, None] * (angles[self._start] - angles[self._end])

    def transfers(self, lines: list[int]) -> Iterator[tuple[int, Floats]]:
        """Each of these lines, with the flows of 1 MW that is sent from its first bus to its second."""
        for first in range(0, len(lines), _BLOCK):
            check_time()
            block = lines[first : first + _BLOCK]
            injections = np.zeros((self._buses, len(block)))
            injections[self._start[block], range(len(block))] = 1.0
            injections[self._end[block], range(len(block))] = -1.0
            yield from zip(block, self.flows(injections).T.copy(), strict=True)
