"""Dijkstra's algorithm over the regions of input space.

The allowed and feasible changes form a convex set, so the straight line to the nearest explanation crosses only
regions that are nearer still. Visiting regions by the distance of the facet that leads to them is therefore exact,
and the nearest facet that is still closed is a lower bound at every moment.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable

from cflib.deadline import Deadline

# A region, and how far to look, give the regions behind its facets with the distances of those facets.
Expand = Callable[[bytes, float, float], Iterable[tuple[bytes, float]]]

_CLOSE = 1e-6
_GROWTH = 2.0
_HORIZONS = 1000.0  # beyond this many times the first horizon, look all the way


class Search:
    """`radius` is the distance of the best answer so far; whoever finds an answer lowers it."""

    def __init__(self, start: bytes, radius: float, horizon: float) -> None:
        self.radius = radius
        self.visits = 0
        self._horizon = horizon
        self._keys = {start: 0.0}
        self._queue = [(0.0, False, start)]

    @property
    def lower_bound(self) -> float:
        return min(self._queue[0][0], self.radius) if self._queue else self.radius

    @property
    def finished(self) -> bool:
        return self.lower_bound >= self.radius - _CLOSE

    def advance(self, expand: Expand, visits: int, deadline: Deadline) -> None:
        keys, queue = self._keys, self._queue
        for _ in range(visits):
            if self.finished or deadline.passed:
                return
            key, again, region = heapq.heappop(queue)
            if key > keys[region] and not again:  # it was met again through a nearer facet
                continue
            # Far facets are dear to find, and rarely needed. So look a limited way, and come back if need be.
            reach = min(_GROWTH * key + self._horizon if key < _HORIZONS * self._horizon else math.inf, self.radius)
            self.visits += 1
            for neighbour, distance in expand(region, key, reach):
                distance = max(distance, key)
                if distance < keys.get(neighbour, math.inf):
                    keys[neighbour] = distance
                    heapq.heappush(queue, (distance, False, neighbour))
            if reach < self.radius:
                heapq.heappush(queue, (reach, True, region))
