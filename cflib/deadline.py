"""One clock for a whole call."""

from __future__ import annotations

import math
import time


class Deadline:
    """A moment, given as seconds from now, by which work must end."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._start = time.perf_counter()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining <= 0

    def share(self, fraction: float) -> Deadline:
        """An earlier deadline that takes this fraction of the remaining time."""
        return Deadline(self.remaining * fraction)
