"""Economic dispatch between output bounds and under ramps: an LP, whose cost is convex in demand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cflib.case import Floats
from cflib.errors import CflibError
from cflib.solvers import Program, load_highs

NOISE_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Ramps:
    """Rows `output[unit, to] - output[unit, since] <= limit`, for neighbouring hours in either order."""

    unit: np.ndarray
    to: np.ndarray
    since: np.ndarray
    limit: Floats
    row: np.ndarray  # of the market

    def where(self, chosen: np.ndarray) -> Ramps:
        return Ramps(*(part[chosen] for part in vars(self).values()))

    def binding_between(self, lower: Floats, upper: Floats) -> Ramps:
        return self.where(upper[self.unit, self.to] - lower[self.unit, self.since] > self.limit + 1e-9)

    @property
    def link(self) -> np.ndarray:
        """A pair of neighbouring hours goes by the later one."""
        return np.maximum(self.to, self.since)


@dataclass(frozen=True, eq=False)
class DispatchProblem:
    """Bounds are units x hours. It keeps its solver warm from one demand to the next."""

    bids: Floats
    lower: Floats
    upper: Floats
    ramps: Ramps

    def during(self, hours: range) -> DispatchProblem:
        """The part for a run of hours that no ramp links to the rest."""
        ramps = self.ramps.where(np.isin(self.ramps.link, hours))
        shifted = replace(ramps, to=ramps.to - hours.start, since=ramps.since - hours.start)
        return DispatchProblem(self.bids, self.lower[:, hours], self.upper[:, hours], shifted)

    @cached_property
    def free(self) -> np.ndarray:
        return self.upper > self.lower

    @cached_property
    def program(self) -> Program:
        """Columns: the free outputs above their lower bounds, then shortage and surplus by hour, which are held at 0.

        The first rows balance the hours; their sides, the demand less the lower bounds, are left to the caller.
        """
        hours, count, ramps = self.lower.shape[1], int(self.free.sum()), self.ramps
        unit, hour = np.nonzero(self.free)
        column = np.full(self.free.shape, -1)
        column[self.free] = np.arange(count)
        each, steps = np.arange(hours), hours + np.arange(len(ramps.limit))
        parts = (
            (hour, np.arange(count), 1.0),
            (each, count + each, 1.0),
            (each, count + hours + each, -1.0),
            (steps, column[ramps.unit, ramps.to], 1.0),
            (steps, column[ramps.unit, ramps.since], -1.0),
        )
        rows, columns, entries = np.hstack([np.broadcast_arrays(*part) for part in parts])
        at = rows[columns >= 0].astype(int), columns[columns >= 0].astype(int)
        matrix = sparse.csr_array((entries[columns >= 0], at), shape=(hours + len(steps), count + 2 * hours))
        room = ramps.limit - self.lower[ramps.unit, ramps.to] + self.lower[ramps.unit, ramps.since]
        none, zeros = np.zeros(2 * hours), np.zeros(count + 2 * hours)
        sides = np.r_[np.zeros(hours), np.full(len(room), -np.inf)], np.r_[np.zeros(hours), room]
        upper, offset = np.r_[(self.upper - self.lower)[self.free], none], float(self.bids @ self.lower.sum(axis=1))
        return Program(np.r_[self.bids[unit], none], matrix, *sides, zeros, upper, zeros > 0, offset)

    def fitting_range(self, margin: float) -> tuple[Floats, Floats]:
        """From these demands outwards, an hour is missed by the margin."""
        return self.lower.sum(axis=0) - margin, self.upper.sum(axis=0) + margin

    def cheapest(self, demand: Floats) -> tuple[float, Floats, Floats, Floats] | None:
        """The running cost, the outputs, and prices by hour and by ramp. None if the demand cannot be met."""
        least, most = self.fitting_range(NOISE_MW)
        if ((demand < least) | (demand > most)).any():
            return None
        (output, prices), ramps = self._merit_order(demand), self.ramps
        ramp_prices = np.zeros(len(ramps.limit))
        if (output[ramps.unit, ramps.to] - output[ramps.unit, ramps.since] > ramps.limit).any():
            if not self._solve(self._for_cost, demand):
                return None
            solution, output = self._for_cost.getSolution(), self.lower.copy()
            output[self.free] += solution.col_value[: self.free.sum()]
            prices, duals = np.split(np.array(solution.row_dual), [len(demand)])
            ramp_prices = np.maximum(-duals, 0)
        return float(self.bids @ output.sum(axis=1)), np.clip(output, self.lower, self.upper), prices, ramp_prices

    def _merit_order(self, demand: Floats) -> tuple[Floats, Floats]:
        """The outputs and prices if no ramp binds."""
        order = np.argsort(self.bids, kind="stable")
        width = (self.upper - self.lower)[order]
        wanted = demand - self.lower.sum(axis=0) - (np.cumsum(width, axis=0) - width)
        output = self.lower.copy()
        output[order] += np.clip(wanted, 0, width)
        marginal = np.maximum(np.sum(wanted > 0, axis=0) - 1, np.argmax(width > 0, axis=0))
        return output, self.bids[order[marginal]]

    def imbalance(self, demand: Floats) -> tuple[float, Floats]:
        """The least MW, over all hours, by which the demand is missed, and a subgradient."""
        highs = self._for_imbalance
        self._solve(highs, demand)
        return highs.getObjectiveValue(), np.array(highs.getSolution().row_dual[: len(demand)])

    @cached_property
    def _for_cost(self) -> Any:
        return _warm(self.program)

    @cached_property
    def _for_imbalance(self) -> Any:
        slack = np.arange(len(self.program.cost)) >= self.free.sum()
        upper = np.where(slack, np.inf, self.program.upper)
        return _warm(replace(self.program, cost=slack.astype(float), upper=upper, offset=0.0))

    def _solve(self, highs: Any, demand: Floats) -> bool:
        rest = demand - self.lower.sum(axis=0)
        highs.changeRowsBounds(len(rest), np.arange(len(rest), dtype=np.int32), rest, rest)
        for _ in ("warm", "cold"):
            highs.run()
            status = highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
                return status == highspy.HighsModelStatus.kOptimal
            highs.clearSolver()
        raise CflibError("HiGHS failed on a dispatch. Look for costs or limits of very different sizes in the fleet.")


def _warm(program: Program) -> Any:
    highs = load_highs(program)
    highs.setOptionValue("presolve", "off")
    return highs
