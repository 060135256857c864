"""One clock for a whole call."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cflib.errors import OutOfTime

_GRACE_SECONDS = 2.0
_GRACE_SHARE = 0.05  # of the time limit, if that is more

OVER: ContextVar[threading.Event | None] = ContextVar("over", default=None)  # ends every deadline of a thread
_LATEST_END: ContextVar[float] = ContextVar("latest_end", default=math.inf)


def called_off() -> bool:
    over = OVER.get()
    return over is not None and over.is_set()


@contextmanager
def ending_within(seconds: float) -> Iterator[None]:
    """No deadline that is set in the block lies later than this, so what comes before its clock starts counts too."""
    token = _LATEST_END.set(min(_LATEST_END.get(), time.perf_counter() + seconds))
    try:
        yield
    finally:
        _LATEST_END.reset(token)


class Deadline:
    """A moment, given as seconds from now, by which work must end."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._start = time.perf_counter()
        self._seconds = min(seconds, _LATEST_END.get() - self._start)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if called_off() else max(self._seconds - self.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining <= 0

    def raise_if_passed(self) -> None:
        if self.passed:
            raise OutOfTime("The time limit ran out.")

    def share(self, fraction: float) -> Deadline:
        """An earlier deadline that takes this fraction of the remaining time."""
        return Deadline(self.remaining * fraction)


_CUTOFF: ContextVar[float] = ContextVar("cutoff", default=math.inf)


@contextmanager
def enforced(time_limit: float) -> Iterator[None]:
    """Cut off what still runs shortly after the limit, wherever it is.

    A search looks at its deadline between its steps, and ends in good order. One step can take minutes on a large
    market, so the routines that all steps are made of call `check_time`: solves, factorisations and compiled code.
    """
    seconds = Deadline(time_limit).remaining
    token = _CUTOFF.set(time.perf_counter() + seconds + max(_GRACE_SECONDS, _GRACE_SHARE * seconds))
    try:
        yield
    finally:
        _CUTOFF.reset(token)


def check_time() -> float:
    """The seconds until the cutoff. Raises `OutOfTime` if there are none."""
    remaining = _CUTOFF.get() - time.perf_counter()
    if remaining <= 0:
        raise OutOfTime("The time limit ran out.")
    return remaining
