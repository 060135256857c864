"""The values of the inputs that an explanation may choose from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_CAP = 10  # an input that nothing else limits may move by this many times the largest


@dataclass(frozen=True, eq=False)
class Space:
    """A box of values for all inputs of a program. A frozen input has equal bounds."""

    factual: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    summed: np.ndarray  # the inputs whose total must stay the same
    mutable: np.ndarray  # the position of each of the user's inputs
    cap: float = math.inf  # beyond this distance, the box leaves out values that the user allows

    @classmethod
    def of(cls, inputs: Inputs, market: ParametricProgram) -> Space:
        """The user's limits, and those that the market's rows imply, such as its capacity. The box is bounded."""
        position = {key: at for at, key in enumerate(market.keys)}
        mutable, factual = np.array([position[key] for key in inputs.keys], int), market.base
        lower, upper, weights = factual.copy(), factual.copy(), np.full(len(factual), inputs.weights.min())
        lower[mutable], upper[mutable], weights[mutable] = inputs.lower, inputs.upper, inputs.weights
        summed = np.array([kind in inputs.total_kinds for kind, _ in market.keys])
        if summed.any():
            upper[summed] = np.minimum(upper, factual + (factual - lower)[summed].sum())[summed]
        implied = market.opened.bounded(market.input_columns, lower, upper).tightened(1)
        upper = np.maximum(implied.upper[market.input_columns], factual)
        lower = np.where(np.isinf(lower), np.minimum(implied.lower[market.input_columns], factual), lower)
        limits = np.abs(np.r_[factual, market.lower, market.upper])
        reach = _CAP * limits[np.isfinite(limits)].max(initial=1.0)
        cap = reach * weights[np.isinf(upper - lower)].min(initial=math.inf)
        lower = np.where(np.isinf(lower), factual - reach, lower)
        upper = np.where(np.isinf(upper), factual + reach, upper)
        return cls(factual, lower, upper, weights, summed, mutable, cap)

    @property
    def size(self) -> float:
        """Of the largest input."""
        return max(float(np.abs(self.factual).max()), 1.0)

    @staticmethod
    def around(boxes: list[Space]) -> Space:
        """The least box that holds these parts of one space."""
        lower, upper = np.min([box.lower for box in boxes], axis=0), np.max([box.upper for box in boxes], axis=0)
        return replace(boxes[0], lower=lower, upper=upper)

    def only(self, moving: np.ndarray) -> Space:
        """The space with every other input frozen."""
        return replace(
            self, lower=np.where(moving, self.lower, self.factual), upper=np.where(moving, self.upper, self.factual)
        )

    def distance(self, values: Floats) -> float:
        return float(self.weights @ np.abs(values - self.factual))

    @property
    def nearest(self) -> Floats:
        """A part of the space need not hold the factual values."""
        return np.clip(self.factual, self.lower, self.upper)

    @property
    def diameter(self) -> float:
        return float(self.weights @ np.maximum(self.upper - self.factual, self.factual - self.lower))

    def within(self, radius: float) -> tuple[Floats, Floats]:
        """The range of each input over the allowed points that are no farther than the radius."""
        nearest = self.nearest
        reach = np.abs(nearest - self.factual) + max(radius - self.distance(nearest), 0) / self.weights
        reach = np.minimum(reach, radius / (self.weights + self.summed * self.weights.min()))
        return np.clip(self.factual - reach, self.lower, nearest), np.clip(self.factual + reach, nearest, self.upper)

    def cut_to(self, radius: float) -> Space:
        lower, upper = self.within(radius)
        return replace(self, lower=lower, upper=upper)

    def split(self, low: Floats, high: Floats) -> tuple[Space, list[Space]]:
        """The part between these values, and boxes that cover the rest. The two ranges must overlap."""
        nearest, inside, outside = self.nearest, self, []
        sides = [(w * (high[t] - nearest[t]), t, 1) for t, w in enumerate(self.weights) if high[t] < self.upper[t]]
        sides += [(w * (nearest[t] - low[t]), t, -1) for t, w in enumerate(self.weights) if low[t] > self.lower[t]]
        # The first box is bounded on no other side, so it should be the one that leaves the least distance to spend.
        for _, at, side in sorted(sides, reverse=True):
            inside, beyond = inside.halves(at, (high if side > 0 else low)[at])[::side]
            outside.append(beyond)
        return inside, outside

    def halves(self, at: int, level: float) -> tuple[Space, Space]:
        """The parts below and above a level of one input."""
        upper, lower = self.upper.copy(), self.lower.copy()
        upper[at] = lower[at] = level
        return replace(self, upper=upper), replace(self, lower=lower)

    def reach(self, direction: Floats) -> float:
        """How many times the direction fits within the bounds."""
        room, moving = np.where(direction > 0, self.upper, self.lower) - self.factual, direction != 0
        return float((room[moving] / direction[moving]).min())

    def with_values(self, mutable: Floats) -> Floats:
        """All inputs, for these values of the user's."""
        values = self.factual.copy()
        values[self.mutable] = mutable
        return values

    def tidy(self, values: Floats) -> Floats:
        values = np.clip(values, self.lower, self.upper)
        return np.where(np.abs(values - self.factual) < 1e-8, self.factual, values)
