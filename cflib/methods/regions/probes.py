"""Early answers for the region search. They prove nothing, but their distance prunes facets.

Nearest changes move few inputs, so straight lines along single inputs find good ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cflib.deadline import Deadline
from cflib.methods.regions.dense import FAR, DenseLP
from cflib.methods.regions.steps import Steps
from cflib.types import Floats

_BEST_OF_FAN = 4


@dataclass(frozen=True, eq=False)
class Place:
    """A change, its optimal basis, and by how much the question is missed there."""

    point: Floats
    sides: np.ndarray
    values: Floats
    missed: float = np.inf

    @cached_property
    def distance(self) -> float:
        return float(np.abs(self.point).sum())

    @cached_property
    def rank(self) -> tuple[float, float]:
        return round(self.missed, 6), self.distance


class Probes:
    def __init__(
        self, steps: Steps, lp: DenseLP, sides: np.ndarray, balance: Floats | None, deadline: Deadline
    ) -> None:
        """`balance` is the row that a change must keep at zero, if total demand is to stay the same."""
        self._steps = steps
        self._lp = lp
        self._balance = balance
        self._deadline = deadline
        self.factual = Place(np.zeros(len(lp.least)), sides, steps.solution(lp, sides))
        self._frontier: list[Place] = []

    def toward(self, point: Floats) -> Place:
        return self._walk(self.factual, point, 1.0, stop_at_answer=False)

    def fan(self, start: Place, length: float) -> list[Place]:
        """The best ends of the lines along each input, both ways."""
        ends: list[Place] = []
        for direction in self._directions(start):
            end = self._walk(start, direction, length, True)
            ends = sorted([*ends, end], key=lambda place: place.rank)[:_BEST_OF_FAN]
            if ends[0].missed == 0:
                length = min(length, 1.3 * ends[0].distance)
            if self._deadline.passed:
                break
        self._frontier = sorted(self._frontier + ends, key=lambda place: place.rank)
        return ends

    def fan_again(self) -> list[Place]:
        """Where no single input will do: from the best end that has not been a start yet."""
        return self.fan(self._frontier.pop(0), np.inf) if self._frontier else []

    def _directions(self, start: Place) -> Iterator[Floats]:
        for way, room in ((1.0, self._lp.most - start.point), (-1.0, start.point - self._lp.least)):
            for at in np.flatnonzero(room > 0):
                direction = np.zeros(len(room))
                direction[at] = way
                yield self._balanced(direction)

    def _balanced(self, direction: Floats) -> Floats:
        """Take what a direction adds to total demand from all loads, each by its room to move."""
        if self._balance is None or not (added := self._balance @ direction):
            return direction
        room = (self._lp.least if added > 0 else np.minimum(self._lp.most, FAR)) * (self._balance > 0)
        return direction - added * room / (self._balance @ room) if room.any() else 0 * direction

    def _walk(self, start: Place, direction: Floats, length: float, stop_at_answer: bool) -> Place:
        sides, values = start.sides.copy(), start.values.copy()
        length = min(length, FAR)
        steps, missed = self._steps.follow(self._lp, sides, values, start.point, direction, length, stop_at_answer)
        return Place(start.point + steps[-1] * direction, sides, values, missed)
