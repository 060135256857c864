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
Lead = tuple[float, bytes, Floats]  # a region with its nearest answer: the distance, the region and the place

_UPHILL = 1.1  # a lead's neighbours may be this many times as far


class LocalSearch:
    """They are kept from one call to the next, so that more time leads out of a local optimum."""

    def __init__(self, look: Look, deadline: Deadline) -> None:
        self._look, self._deadline = look, deadline
        self._open: list[Lead] = []
        self._seen: set[bytes] = set()

    def follow(self, places: Iterable[Place], patience: int) -> list[Lead]:
        """The leads that were each the nearest so far, nearest first. It stops after so many steps without gain."""
        for place in places:
            self._add(place.sides, place.distance + 1)
        trail: list[Lead] = []
        uphill = patience > 1
        while self._open and not self._deadline.passed:
            if not trail or self._open[0][0] < trail[-1][0] - 1e-4:
                trail.append(self._open[0])
            elif not (patience := patience - 1):
                break
            lead = heapq.heappop(self._open)
            reach = lead[0] * (_UPHILL if uphill else 1.0) + 1e-6
            for sides in self._look(np.frombuffer(lead[1], np.int8), reach, ALL_FACETS)[3]:
                self._add(sides, lead[0])
        return trail[::-1]

    def _add(self, sides: np.ndarray, reach: float) -> None:
        if (region := region_of(sides)) not in self._seen:
            self._seen.add(region)
            _, distance, point, _, _ = self._look(sides, _UPHILL * reach, NO_FACETS)
            if 0 <= distance < math.inf:
                heapq.heappush(self._open, (distance, region, point))
