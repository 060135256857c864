"""A fixed commitment. What is left of the market is an LP, whose cost is convex in demand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cflib.case import Floats
from cflib.errors import CflibError
from cflib.solvers import Program, load_highs
from cflib.uc.matrices import Matrices, Requirement, meeting

NOISE_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A schedule's cheapest outputs under one demand."""

    schedule: Schedule
    cost: float
    output: Floats  # units x hours
    prices: Floats  # a subgradient of the cost, by hour

    @cached_property
    def values(self) -> Floats:
        return self.schedule.matrices.values(self.schedule.on, self.output)


@dataclass(frozen=True, eq=False)
class Ramps:
    """Rows `output[unit, to] - output[unit, since] <= limit`, for neighbouring hours in either order."""

    unit: np.ndarray
    to: np.ndarray
    since: np.ndarray
    limit: Floats

    def where(self, chosen: np.ndarray) -> Ramps:
        return Ramps(self.unit[chosen], self.to[chosen], self.since[chosen], self.limit[chosen])

    @property
    def link(self) -> np.ndarray:
        """A pair of neighbouring hours goes by the later one."""
        return np.maximum(self.to, self.since)


class Schedule:
    """A commitment, perhaps with requirements on its outputs. Its limits are read off the market's own rows."""

    def __init__(self, matrices: Matrices, on: np.ndarray, requirements: tuple[Requirement, ...] = ()) -> None:
        self.matrices, self.on = matrices, on > 0.5
        self.key = self.on.tobytes(), tuple(need for need in requirements if need.column in matrices.output)
        program = meeting(matrices.program, requirements)
        values = matrices.values(self.on)
        self.fixed_cost = float(program.cost @ values)
        taken = program.matrix @ values
        low, high = program.row_lower - taken, program.row_upper - taken
        rows = program.matrix[:, matrices.output.ravel()]
        outputs = np.where(matrices.row_unit < 0, -1, np.diff(rows.indptr))
        self.broken_rows = np.flatnonzero((outputs == 0) & ((low > NOISE_MW) | (high < -NOISE_MW)))

        self.lower, self.upper = program.lower[matrices.output], program.upper[matrices.output]
        single = rows[np.flatnonzero(outputs == 1)]
        ends = np.sort([low[outputs == 1] / single.data, high[outputs == 1] / single.data], axis=0)
        np.maximum.at(self.lower.reshape(-1), single.indices, ends[0])
        np.minimum.at(self.upper.reshape(-1), single.indices, ends[1])
        pairs = rows[np.flatnonzero(outputs == 2)]
        unit, to = np.divmod(pairs.indices[pairs.data > 0], on.shape[1])
        ramps = Ramps(unit, to, pairs.indices[pairs.data < 0] % on.shape[1], high[outputs == 2])
        self.ramps = self._fold(ramps)
        self.possible = not len(self.broken_rows) and bool((self.lower <= self.upper + NOISE_MW).all())
        self.upper = np.maximum(self.upper, self.lower)
        self.free = self.upper > self.lower

    def _fold(self, ramps: Ramps) -> Ramps:
        """Tighten the bounds by the ramps, and keep only the ramps that can still bind."""
        to, since = (ramps.unit, ramps.to), (ramps.unit, ramps.since)
        for _ in range(self.on.shape[1]):
            width = (self.upper - self.lower).sum()
            np.minimum.at(self.upper, to, self.upper[since] + ramps.limit)
            np.maximum.at(self.lower, since, self.lower[to] - ramps.limit)
            if (self.upper - self.lower).sum() == width:
                break
        return ramps.where(self.upper[to] - self.lower[since] > ramps.limit + 1e-9)

    @cached_property
    def program(self) -> Program:
        """Columns: the free outputs above their lower bounds, then shortage and surplus by hour, which are held at 0.

        The first rows balance the hours; their sides are the demand less the lower bounds.
        """
        hours, count, ramps = self.on.shape[1], int(self.free.sum()), self.ramps
        unit, hour = np.nonzero(self.free)
        pick = sparse.eye_array(self.free.size, format="csc")[:, np.flatnonzero(self.free)].tocsr()
        steps = pick[ramps.unit * hours + ramps.to] - pick[ramps.unit * hours + ramps.since]
        supply = sparse.csr_array((np.ones(count), (hour, np.arange(count))), shape=(hours, count))
        each = sparse.eye_array(hours)
        matrix = sparse.csr_array(sparse.block_array([[supply, each, -each], [steps, None, None]]))
        room = ramps.limit - self.lower[ramps.unit, ramps.to] + self.lower[ramps.unit, ramps.since]
        none, bids = np.zeros(2 * hours), self.matrices.bids
        sides = np.r_[np.zeros(hours), np.full(len(room), -np.inf)], np.r_[np.zeros(hours), room]
        bounds = np.zeros(count + 2 * hours), np.r_[(self.upper - self.lower)[self.free], none]
        offset = self.fixed_cost + float(bids @ self.lower.sum(axis=1))
        return Program(np.r_[bids[unit], none], matrix, *sides, *bounds, bounds[0] > 0, offset)

    @cached_property
    def _cheapest(self) -> Any:
        return _warm(self.program)

    @cached_property
    def _closest(self) -> Any:
        slack = np.arange(len(self.program.cost)) >= self.free.sum()
        changes = {"cost": slack.astype(float), "upper": np.where(slack, np.inf, self.program.upper), "offset": 0.0}
        return _warm(Program(**{**vars(self.program), **changes}))

    def dispatch(self, demand: Floats) -> Dispatch | None:
        """None if the schedule cannot meet the demand."""
        outside = np.maximum(self.lower.sum(axis=0) - demand, demand - self.upper.sum(axis=0))
        if not self.possible or outside.max() > NOISE_MW or not self._solve(self._cheapest, demand):
            return None
        solution = self._cheapest.getSolution()
        output = self.lower.copy()
        output[self.free] += solution.col_value[: self.free.sum()]
        cost = self.fixed_cost + float(self.matrices.bids @ output.sum(axis=1))
        return Dispatch(self, cost, np.clip(output, self.lower, self.upper), np.array(solution.row_dual[: len(demand)]))

    def imbalance(self, demand: Floats) -> tuple[float, Floats]:
        """The least MW, over all hours, by which a possible schedule misses the demand, and a subgradient."""
        self._solve(self._closest, demand)
        return self._closest.getObjectiveValue(), np.array(self._closest.getSolution().row_dual[: len(demand)])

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
