"""One clock for a whole call."""

from __future__ import annotations

import math
import threading
import time
from contextvars import ContextVar

OVER: ContextVar[threading.Event | None] = ContextVar("over", default=None)  # ends every deadline of a thread


def called_off() -> bool:
    over = OVER.get()
    return over is not None and over.is_set()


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
        return 0.0 if called_off() else max(self._seconds - self.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining <= 0

    def share(self, fraction: float) -> Deadline:
        """An earlier deadline that takes this fraction of the remaining time."""
        return Deadline(self.remaining * fraction)
