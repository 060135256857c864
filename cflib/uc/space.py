"""The demands that an explanation may choose from, by hour. A frozen hour has equal bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cflib.case import Floats
from cflib.problem import Problem
from cflib.uc.case import Fleet
from cflib.uc.matrices import Matrices


@dataclass(frozen=True, eq=False)
class Space:
    """The user's limits on demand. No hour may exceed the fleet's capacity, so the space is bounded."""

    factual: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    keep_total: bool
    hours: np.ndarray  # the hour, from 0, of each mutable input

    @classmethod
    def of(cls, problem: Problem[Fleet, Any], matrices: Matrices) -> Space:
        inputs, factual = problem.inputs, np.array(problem.case.demand_mw, float)
        chosen = inputs.of_kind("demand")
        hours = np.array([int(name) - 1 for kind, name in inputs.keys if kind == "demand"], dtype=int)
        lower, upper = factual.copy(), factual.copy()
        weights = np.full(len(factual), min(inputs.weights, default=1.0))
        lower[hours], upper[hours], weights[hours] = inputs.lower[chosen], inputs.upper[chosen], inputs.weights[chosen]
        upper = np.maximum(np.minimum(upper, matrices.capacity), factual)
        return cls(factual, lower, upper, weights, inputs.keep_total, hours)

    @staticmethod
    def around(boxes: list[Space]) -> Space:
        """The least box that holds these parts of one space."""
        lower, upper = np.min([box.lower for box in boxes], axis=0), np.max([box.upper for box in boxes], axis=0)
        return replace(boxes[0], lower=lower, upper=upper)

    def only(self, moving: np.ndarray) -> Space:
        """The space with every other hour frozen."""
        return replace(
            self, lower=np.where(moving, self.lower, self.factual), upper=np.where(moving, self.upper, self.factual)
        )

    def distance(self, demand: Floats) -> float:
        return float(self.weights @ np.abs(demand - self.factual))

    @property
    def nearest(self) -> Floats:
        """A part of the space need not hold the factual demand."""
        return np.clip(self.factual, self.lower, self.upper)

    @property
    def diameter(self) -> float:
        return float(self.weights @ np.maximum(self.upper - self.factual, self.factual - self.lower))

    def within(self, radius: float) -> tuple[Floats, Floats]:
        """The range of each hour's demand over the allowed points that are no farther than the radius."""
        nearest = self.nearest
        reach = np.abs(nearest - self.factual) + max(radius - self.distance(nearest), 0) / self.weights
        reach = np.minimum(reach, radius / (self.weights + self.keep_total * self.weights.min()))
        return np.clip(self.factual - reach, self.lower, nearest), np.clip(self.factual + reach, nearest, self.upper)

    def cut_to(self, radius: float) -> Space:
        lower, upper = self.within(radius)
        return replace(self, lower=lower, upper=upper)

    def split(self, low: Floats, high: Floats) -> tuple[Space, list[Space]]:
        """The part between these demands, and boxes that cover the rest. The two ranges must overlap."""
        nearest, inside, outside = self.nearest, self, []
        sides = [(w * (high[t] - nearest[t]), t, 1) for t, w in enumerate(self.weights) if high[t] < self.upper[t]]
        sides += [(w * (nearest[t] - low[t]), t, -1) for t, w in enumerate(self.weights) if low[t] > self.lower[t]]
        # The first box is bounded on no other side, so it should be the one that leaves the least distance to spend.
        for _, hour, side in sorted(sides, reverse=True):
            inside, beyond = inside.halves(hour, (high if side > 0 else low)[hour])[::side]
            outside.append(beyond)
        return inside, outside

    def halves(self, hour: int, level: float) -> tuple[Space, Space]:
        """The parts below and above a level of one hour's demand."""
        upper, lower = self.upper.copy(), self.lower.copy()
        upper[hour] = lower[hour] = level
        return replace(self, upper=upper), replace(self, lower=lower)

    def reach(self, direction: Floats) -> float:
        """How many times the direction fits within the bounds."""
        room, moving = np.where(direction > 0, self.upper, self.lower) - self.factual, direction != 0
        return float((room[moving] / direction[moving]).min())

    def demand(self, values: Floats) -> Floats:
        """The whole day for these values of the mutable inputs."""
        demand = self.factual.copy()
        demand[self.hours] = values
        return demand

    def tidy(self, demand: Floats) -> Floats:
        demand = np.clip(demand, self.lower, self.upper)
        return np.where(np.abs(demand - self.factual) < 1e-8, self.factual, demand)
