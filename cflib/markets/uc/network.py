"""DC flows by shift factors, as in UnitCommitment.jl's sensitivity.jl and line.jl, with no factor rounded to 0."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.markets.power.network import Pairs, ShiftFactors
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Network
from cflib.markets.uc.case.periods import by_period
from cflib.types import Floats

NO_OUTAGE = -1
FlowLimit = tuple[int, int, int]  # a line, the line that is out, and the direction of the flow: 1 or -1


def overflows(model: Any, fleet: Fleet) -> None:
    """One column a line and period pays for its worst excess, with or without an outage. The rows come later."""
    import pyomo.environ as pyo  # the factors below need none, and it is slow to import

    lines = fleet.network.limited if fleet.network else []
    penalties = {line.name: by_period(line.penalty, fleet.hours) for line in lines if line.penalty is not None}
    model.overflow = pyo.Var(list(penalties), model.hours, within=pyo.NonNegativeReals)
    model.costs += [penalties[name][t] * model.overflow[name, t] for name, t in model.overflow]


class Factors:
    """What depends on a network's lines and outages, but not on its ratings or loads. Changed fleets share it."""

    def __init__(self, network: Network) -> None:
        buses = {bus: at for at, bus in enumerate(network.buses)}
        starts = np.array([buses[line.from_bus] for line in network.lines])
        ends = np.array([buses[line.to_bus] for line in network.lines])
        try:
            self._shift = ShiftFactors(starts, ends, np.array([line.susceptance for line in network.lines], float))
        except RuntimeError:
            raise CflibError("The susceptances of the lines cancel, so the flows are not determined.") from None
        self._names = [line.name for line in network.lines]
        self.position = {name: at for at, name in enumerate(self._names)}
        self.outages = np.array([self.position[name] for name in dict.fromkeys(network.outages)], int)

    @classmethod
    def of(cls, network: Network) -> Factors:
        lines = tuple((line.name, line.from_bus, line.to_bus, line.susceptance) for line in network.lines)
        return network.memo.get((tuple(network.buses), lines, tuple(network.outages)), lambda: cls(network))

    def flows(self, injections: Floats) -> Floats:
        """Lines x hours, from buses x hours."""
        return self._shift.flows(injections)

    def of_sum(self, weights: Floats) -> Floats:
        """By bus: how an injection moves the sum of the flows, with these weights by line."""
        return _without_noise(self._shift.of_sums(sp.csr_array(weights[None, :]))[0])

    @cached_property
    def lodf(self) -> Floats:
        """Lines x outages: the share of the lost line's flow that moves to the line."""
        factors = self._shift.outage_factors(self.outages)
        for lost in self.outages[np.isnan(factors[0])]:
            raise CflibError(
                f"After the loss of {self._names[lost]}, the susceptances of the other lines cancel or are too small, "
                "so the flows are not determined. Leave that outage out."
            )
        return factors

    def of_limits(self, limits: list[FlowLimit]) -> Floats:
        """Limits x buses: how an injection loads each."""
        column = {lost: at for at, lost in enumerate(self.outages.tolist())}
        lines, lost, ways = np.array(limits).T
        factors = [0.0 if out == NO_OUTAGE else self.lodf[line, column[out]] for line, out, _ in limits]
        by_line = Pairs(lines, lost, np.array(factors)).rows(sp.eye_array(len(self._names), format="csr"))
        return _without_noise(self._shift.of_sums(sp.csr_array(by_line * ways[:, None])))


def violated_limits(network: Network) -> dict[FlowLimit, None]:
    """The limits that any solution has broken, in order. Fleets that differ only in ratings and loads share them."""
    unlimited = tuple((line.rating_mw is None, line.emergency_mw is None) for line in network.lines)
    return network.memo.get((Factors.of(network), unlimited, network.waived), dict)


def _without_noise(factors: Floats) -> Floats:
    return np.where(np.abs(factors) < 1e-12, 0.0, factors)
