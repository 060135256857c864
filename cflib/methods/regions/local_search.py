"""Nearer answers from known ones: a best-first search through the regions in which the question can hold."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable

import numpy as np

from cflib.deadline import Deadline
from cflib.methods.regions.incumbent import region_of
from cflib.methods.regions.probes import Place
from cflib.methods.regions.region import ALL_FACETS, NO_FACETS
from cflib.types import Floats

# As `region.expand`, of a basis, a reach and the facets that are wanted.
Look = Callable[[np.ndarray, float, int], tuple[bool, float, Floats, np.ndarray, Floats]]
Candidate = tuple[float, bytes, Floats]  # a region with its nearest answer: the distance, the region and the place

_FARTHER = 1.1  # a neighbour that is up to this many times as far stays a candidate for a later turn


class LocalSearch:
    def __init__(self, look: Look, deadline: Deadline) -> None:
        self._look = look
        self._deadline = deadline
        self._open: list[Candidate] = []
        self._seen: set[bytes] = set()

    def descend(self, places: Iterable[Place]) -> list[Candidate]:
        """From the best candidate to its best neighbour, while that is nearer. Returns the way, nearest first."""
        for place in places:
            self._add(place.sides, place.distance + 1)
        way: list[Candidate] = []
        while self._open and not self._deadline.passed and (not way or self._open[0][0] < way[-1][0] - 1e-4):
            way.append(heapq.heappop(self._open))
            distance, region, _ = way[-1]
            for sides in self._look(np.frombuffer(region, np.int8), distance + 1e-6, ALL_FACETS)[3]:
                self._add(sides, distance)
        return way[::-1]

    def _add(self, sides: np.ndarray, reach: float) -> None:
        if (region := region_of(sides)) not in self._seen:
            self._seen.add(region)
            _, distance, point, _, _ = self._look(sides, _FARTHER * reach, NO_FACETS)
            if 0 <= distance < math.inf:
                heapq.heappush(self._open, (distance, region, point))
