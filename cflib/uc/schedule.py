"""A fixed commitment, and the dispatch problem that the market's rows leave for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cflib.case import Floats
from cflib.uc.dispatch import NOISE_MW, DispatchProblem, Ramps
from cflib.uc.matrices import Matrices, Requirement, meeting


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A schedule's cheapest outputs under one demand."""

    schedule: Schedule
    cost: float
    output: Floats  # units x hours
    prices: Floats  # a subgradient of the cost, by hour
    ramp_prices: Floats  # by ramp of the schedule's dispatch problem

    @cached_property
    def values(self) -> Floats:
        return self.schedule.matrices.values(self.schedule.on, self.output)


class Schedule:
    """A commitment, perhaps with requirements on its outputs. It is `possible` if some demand suits it."""

    def __init__(self, matrices: Matrices, on: np.ndarray, requirements: tuple[Requirement, ...] = ()) -> None:
        self.matrices, self.on = matrices, on > 0.5
        self.output_requirements = tuple(need for need in requirements if need.column in matrices.output)
        program, values = meeting(matrices.program, requirements), matrices.values(self.on)
        self.fixed_cost = float(program.cost @ values)
        taken = program.matrix @ values
        low, high = program.row_lower - taken, program.row_upper - taken
        rows = program.matrix[:, matrices.output.ravel()]
        outputs = np.where(matrices.row_unit < 0, -1, np.diff(rows.indptr))  # how many each row holds; balances apart
        self.broken_rows = np.flatnonzero((outputs == 0) & ((low > NOISE_MW) | (high < -NOISE_MW)))

        lower, upper = program.lower[matrices.output], program.upper[matrices.output]
        single = rows[np.flatnonzero(outputs == 1)]
        ends = np.sort([low[outputs == 1] / single.data, high[outputs == 1] / single.data], axis=0)
        np.maximum.at(lower.reshape(-1), single.indices, ends[0])
        np.minimum.at(upper.reshape(-1), single.indices, ends[1])
        pairs = rows[np.flatnonzero(outputs == 2)]
        unit, to = np.divmod(pairs.indices[pairs.data > 0], on.shape[1])
        since = pairs.indices[pairs.data < 0] % on.shape[1]
        ramps = Ramps(unit, to, since, high[outputs == 2], np.flatnonzero(outputs == 2))
        _tighten(lower, upper, ramps)
        self.possible = not len(self.broken_rows) and bool((lower <= upper + NOISE_MW).all())
        upper = np.where(upper > lower + 1e-9, upper, lower)
        self.problem = DispatchProblem(matrices.bids, lower, upper, ramps.binding_between(lower, upper))

    def dispatch(self, demand: Floats) -> Dispatch | None:
        """None if the schedule cannot meet the demand."""
        found = self.problem.cheapest(demand) if self.possible else None
        return found and Dispatch(self, self.fixed_cost + found[0], *found[1:])


def _tighten(lower: Floats, upper: Floats, ramps: Ramps) -> None:
    """Carry the bounds along the ramps."""
    to, since = (ramps.unit, ramps.to), (ramps.unit, ramps.since)
    for _ in range(lower.shape[1]):
        width = (upper - lower).sum()
        np.minimum.at(upper, to, upper[since] + ramps.limit)
        np.maximum.at(lower, since, lower[to] - ramps.limit)
        if (upper - lower).sum() == width:
            break
