"""DC flows by shift factors, as in UnitCommitment.jl's sensitivity.jl and line.jl, with no factor rounded to 0."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cflib.cases.fleet import Fleet
from cflib.cases.network import Network
from cflib.cases.periods import by_period
from cflib.errors import CflibError
from cflib.types import Floats

NO_OUTAGE = -1
Limit = tuple[int, int, int]  # a line, the line that is out, and the direction of the flow: 1 or -1


def overflows(model: Any, fleet: Fleet) -> None:
    """One column a line and period pays for its worst excess, with or without an outage. The rows come later."""
    import pyomo.environ as pyo  # the factors below need none, and it is slow to import

    lines = fleet.network.limited if fleet.network else []
    penalties = {line.name: by_period(line.penalty, fleet.hours) for line in lines if line.penalty is not None}
    model.overflow = pyo.Var(list(penalties), model.hours, within=pyo.NonNegativeReals)
    model.costs += [penalties[name][t] * model.overflow[name, t] for name, t in model.overflow]


class Factors:
    """What depends on a network's lines but not on their ratings or its loads. Changed fleets share it."""

    def __init__(self, network: Network) -> None:
        position = {bus: at for at, bus in enumerate(network.buses)}
        self.starts = np.array([position[line.from_bus] for line in network.lines])
        self.ends = np.array([position[line.to_bus] for line in network.lines])
        self.susceptances = np.array([line.susceptance for line in network.lines])
        self.buses = len(position)
        self.violated: dict[Limit, None] = {}  # the limits that any solution has broken, in order

    @classmethod
    def of(cls, network: Network) -> Factors:
        lines = tuple((line.from_bus, line.to_bus, line.susceptance) for line in network.lines)
        limits = tuple((line.rating_mw is None, line.emergency_mw is None) for line in network.lines)
        return network.memo.get(
            (tuple(network.buses), lines, limits, tuple(network.outages), network.waived), lambda: cls(network)
        )

    @cached_property
    def ptdf(self) -> Floats:
        """Lines x buses: the flow from 1 MW that enters at a bus and leaves at the first."""
        incidence, lines = np.zeros((len(self.starts), self.buses)), np.arange(len(self.starts))
        incidence[lines, self.starts], incidence[lines, self.ends] = 1.0, -1.0
        weighted = incidence[:, 1:] * self.susceptances[:, None]
        try:
            factors = np.linalg.solve(incidence[:, 1:].T @ weighted, weighted.T).T
        except np.linalg.LinAlgError:
            raise CflibError("The susceptances of the lines cancel, so the flows are not determined.") from None
        return np.c_[np.zeros(len(lines)), _without_noise(factors)]

    def lodf(self, lines: np.ndarray, outages: np.ndarray) -> Floats:
        """The share of a lost line's flow that moves to a line. The two arrays broadcast."""

        def transfer(onto: np.ndarray) -> Floats:
            return self.ptdf[onto, self.starts[outages]] - self.ptdf[onto, self.ends[outages]]

        lost = outages != NO_OUTAGE
        shares = transfer(lines) / np.where(lost, 1 - transfer(outages), np.inf)
        return np.where(lines == outages, -1.0, _without_noise(shares))

    def of_limits(self, limits: list[Limit]) -> Floats:
        """Limits x buses: how an injection loads each."""
        lines, outages, ways = np.array(limits, int).reshape(-1, 3).T
        factors = self.ptdf[lines] + self.lodf(lines, outages)[:, None] * self.ptdf[outages]
        return _without_noise(factors * ways[:, None])


def _without_noise(factors: Floats) -> Floats:
    return np.where(np.abs(factors) < 1e-12, 0.0, factors)
