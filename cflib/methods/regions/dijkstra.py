"""Dijkstra's algorithm over the regions of input space.

The search starts at the nearest point of a convex set that holds every explanation. The straight line from there
to the nearest explanation stays in that set, and crosses only regions that are nearer still. Visiting regions by
the distance of the facet that leads to them is therefore exact, and the nearest facet that is still closed is a
lower bound at every moment.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable

from cflib.deadline import Deadline

# A region, its key and how far to look, give the regions behind its facets with the distances of those facets.
Expand = Callable[[bytes, float, float], Iterable[tuple[bytes, float]]]

_CLOSE = 1e-6
_FARTHEST = 1e4  # beyond this many times the first horizon, look all the way


class Dijkstra:
    """`radius` is the distance of the best answer so far; whoever finds an answer lowers it."""

    def __init__(self, start: bytes, radius: float, horizon: float) -> None:
        self.radius = radius
        self.visited: list[float] = []  # the key of each visit
        self._horizon = horizon
        self._earlier_visits = 0
        self._earlier_bound = 0.0
        self._keys = {start: 0.0}
        self._queue = [(0.0, False, start)]

    @property
    def visits(self) -> int:
        return self._earlier_visits + len(self.visited)

    @property
    def lower_bound(self) -> float:
        return min(max(self._queue[0][0], self._earlier_bound), self.radius) if self._queue else self.radius

    @property
    def finished(self) -> bool:
        return self.lower_bound >= self.radius - _CLOSE

    def skip_to(self, key: float, start: bytes = b"") -> None:
        """No explanation is nearer than `key`: start afresh from a region there."""
        self._earlier_visits, self._earlier_bound = self.visits, self.lower_bound
        self._keys, self._queue, self.visited = {start: key}, [(key, False, start)], []

    def advance(self, expand: Expand, visits: int, deadline: Deadline) -> None:
        keys, queue = self._keys, self._queue
        for _ in range(visits):
            if self.finished or deadline.passed:
                return
            key, again, region = heapq.heappop(queue)
            if key > keys[region] and not again:  # it was met again through a nearer facet
                continue
            self.visited.append(key)
            reach = self._reach(key)
            for neighbour, distance in expand(region, key, reach):
                distance = max(distance, key)
                if distance < keys.get(neighbour, math.inf):
                    keys[neighbour] = distance
                    heapq.heappush(queue, (distance, False, neighbour))
            if reach < self.radius:
                heapq.heappush(queue, (reach, True, region))

    def _reach(self, key: float) -> float:
        """Far facets are dear to find and seldom needed, so a region is searched a limited way, and again if need be.

        The way follows what the last eightfold growth of the search has gained.
        """
        gained = key - self.visited[len(self.visited) // 8]
        ahead = 0.7 * gained + 0.007 * (key + self._horizon)
        return self.radius if key + 1.5 * ahead > self.radius or key > _FARTHEST * self._horizon else key + ahead
