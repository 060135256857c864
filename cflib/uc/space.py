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

    def only(self, moving: np.ndarray) -> Space:
        """The space with every other hour frozen."""
        return replace(
            self, lower=np.where(moving, self.lower, self.factual), upper=np.where(moving, self.upper, self.factual)
        )

    def distance(self, demand: Floats) -> float:
        return float(self.weights @ np.abs(demand - self.factual))

    @property
    def diameter(self) -> float:
        return float(self.weights @ np.maximum(self.upper - self.factual, self.factual - self.lower))

    def within(self, radius: float) -> tuple[Floats, Floats]:
        """The range of each hour's demand over the allowed points that are no farther than the radius."""
        reach = radius / (self.weights + self.keep_total * self.weights.min())
        return np.maximum(self.lower, self.factual - reach), np.minimum(self.upper, self.factual + reach)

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
