"""Telling a user who waits how a call is getting on. A thread does it, so that one long solve is not silent."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field

from cflib.wording import amount, number

QUIET_SECONDS = 2.0
LINE_SECONDS = 10.0
_BAR_SECONDS = 0.5
_TICK_SECONDS = 0.05


@dataclass
class Progress:
    """The work writes here, and the thread that shows it reads."""

    doing: str
    time_limit: float = math.inf
    started: float = field(default_factory=time.perf_counter)
    compiling: bool = False  # if so, the work is kept, and a second call would not repeat it
    unit: str | None = None  # of a distance, once a search has begun
    best: float = math.inf
    bound: float = 0.0
    gap: float | None = None  # of a market that is being solved; infinite while it has no solution

    def begin(self, doing: str, time_limit: float = math.inf, compiling: bool = False) -> None:
        """A new stage, with a clock of its own."""
        self.doing = doing
        self.time_limit = time_limit
        self.compiling = compiling
        self.started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def __str__(self) -> str:
        limit = f" of {number(self.time_limit)}" if self.time_limit < math.inf else ""
        parts = [f"cflib: {self.doing}", f"{self.seconds:.0f}{limit} s"]
        if self.unit is not None:
            parts.append(f"best {amount(self.best, self.unit)}" if self.best < math.inf else "no answer yet")
            parts.append(f"bound {amount(min(self.bound, self.best), self.unit)}")
        elif (gap := self.gap) is not None:
            parts.append(f"gap {gap:.2%}" if gap < math.inf else "no schedule yet")
        return ", ".join(parts)


class _Timer:
    """Starts threads when they are due. Calls share it: a thread each would cost a quick one a tenth of its time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._due: dict[threading.Thread, float] = {}
        self._clock: threading.Thread | None = None

    def start_later(self, thread: threading.Thread, seconds: float) -> None:
        if seconds < _TICK_SECONDS:
            thread.start()
            return
        with self._lock:
            self._due[thread] = time.perf_counter() + seconds
            if self._clock is None or not self._clock.is_alive():
                self._clock = threading.Thread(target=self._tick, daemon=True)
                self._clock.start()

    def cancel(self, thread: threading.Thread) -> None:
        with self._lock:
            self._due.pop(thread, None)

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                for thread in [thread for thread, due in self._due.items() if due <= time.perf_counter()]:
                    del self._due[thread]
                    thread.start()
                if not self._due:
                    self._clock = None
                    return


_TIMER = _Timer()
_CURRENT: ContextVar[Progress | None] = ContextVar("progress", default=None)
# Is handed each `Progress` as its work begins, for a caller who shows it in another way.
ON_PROGRESS: ContextVar[Callable[[Progress], None] | None] = ContextVar("on_progress", default=None)


def current() -> Progress:
    """That of the call under way. Outside of any, one that nobody reads."""
    return _CURRENT.get() or Progress("")


@contextmanager
def showing(doing: str, time_limit: float = math.inf, shown: bool = True) -> Iterator[None]:
    """Show the progress of the block once it has taken a while: as a bar if someone watches, and else as lines."""
    progress, ended = Progress(doing, time_limit), threading.Event()
    if on_progress := ON_PROGRESS.get():
        on_progress(progress)
    token = _CURRENT.set(progress)
    # Jupyter tells by the context to which cell an output belongs.
    thread = threading.Thread(target=copy_context().run, args=(_show, progress, ended), daemon=True)
    try:
        if shown and sys.stderr is not None:
            _TIMER.start_later(thread, QUIET_SECONDS)
        yield
    finally:
        _TIMER.cancel(thread)
        ended.set()
        _CURRENT.reset(token)
        if thread.is_alive():
            thread.join()


def _show(progress: Progress, ended: threading.Event) -> None:
    if sys.stderr.isatty() or _in_jupyter():
        _show_bar(progress, ended)
    else:
        _show_lines(progress, ended)


def _in_jupyter() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _show_lines(progress: Progress, ended: threading.Event) -> None:
    while True:
        print(progress, file=sys.stderr, flush=True)
        if ended.wait(LINE_SECONDS):
            return


def _show_bar(progress: Progress, ended: threading.Event) -> None:
    from tqdm.auto import tqdm

    layout = "{desc} {bar}" if _in_jupyter() else "{desc} |{bar}|"
    with tqdm(total=1.0, desc=str(progress), bar_format=layout, leave=False, file=sys.stderr) as bar:
        while not ended.wait(_BAR_SECONDS):
            bar.n = min(progress.seconds / progress.time_limit, 1.0)
            bar.set_description_str(str(progress))
        bar.n = 1.0  # Jupyter would keep an unfinished bar, in red
