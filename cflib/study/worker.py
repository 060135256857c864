"""Calls in a process of their own, so that a solver that crashes or hangs costs one call."""

from __future__ import annotations

import importlib
import json
import os
import re
import signal
import threading
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.process_executor import ShutdownExecutorError

from cflib.errors import CflibError, SolverUnavailable

_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"),
    "PYTHONSAFEPATH": "1",  # a file in the current folder must not stand in for a module
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take the loaded cases for a leak, and start a cold process
}


@dataclass(frozen=True)
class Call:
    entry: str  # "module:function"
    arguments: dict[str, Any]
    patience: float | None = None  # seconds after which the call counts as hung


@dataclass(frozen=True)
class Reply:
    value: Any = None
    failure: str | None = None  # "not_run", "error", "crashed" or "hung"
    message: str = ""

    def required(self, purpose: str) -> Any:
        """The value, of a call that the run cannot do without."""
        if self.failure:
            raise CflibError(f"Cannot {purpose}: {self.message}")
        return self.value


_STOPPED = Reply(failure="not_run", message="The run was stopped.")


class Workers:
    """As many processes as there are threads that call at once. One that is lost is replaced.

    A process keeps its imports and loaded cases from call to call. Each has an executor to itself, because an executor
    that loses a process fails all its calls.
    """

    def __init__(self) -> None:
        self._all: set[ProcessPoolExecutor] = set()
        self._idle: list[ProcessPoolExecutor] = []
        self._lock = threading.RLock()
        self._lifeline, self._held_end = Pipe(duplex=False)

    def call(self, call: Call) -> Reply:
        try:
            with self._lock:
                if self._held_end.closed:
                    return _STOPPED
                worker = self._idle.pop() if self._idle else self._start()
                future = worker.submit(_reply_to, call)
            reply = future.result(min(call.patience or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX))
        except ShutdownExecutorError:
            return _STOPPED
        except TimeoutError:
            self._kill(worker)
            return Reply(failure="hung", message=f"No reply within {call.patience:g} s.")
        except BrokenProcessPool as error:
            self._kill(worker)
            code = re.search(r"\{(\w+\(-?\d+\))\}", str(error))  # such as {SIGKILL(-9)}, in a page of advice
            return Reply(failure="crashed", message=f"The worker ended with {code[1] if code else 'no reply'}.")
        self._idle.append(worker)
        return reply

    def close(self) -> None:
        with self._lock:
            for worker in list(self._all):
                self._kill(worker)
            self._held_end.close()
            self._lifeline.close()

    def _start(self) -> ProcessPoolExecutor:
        worker = ProcessPoolExecutor(1, initializer=_prepare, initargs=(self._lifeline,), env=_ENVIRONMENT)
        self._all.add(worker)
        return worker

    def _kill(self, worker: ProcessPoolExecutor) -> None:
        with self._lock:
            worker.shutdown(kill_workers=worker not in self._idle)  # an idle one can still release its semaphores
            self._all.discard(worker)


def _prepare(lifeline: Connection) -> None:
    """Make this process silent, leave Ctrl-C to the run, and end with the run even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)

    def end_with_the_run() -> None:
        # Not standard input: on Windows, numpy's first import can hang while a thread reads that.
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=end_with_the_run, daemon=True).start()


def _reply_to(call: Call) -> Reply:
    module, function = call.entry.split(":")
    try:
        value = getattr(importlib.import_module(module), function)(**call.arguments)
        return Reply(json.loads(json.dumps(value)))  # as a resumed run reads it from the disk
    except SolverUnavailable as error:
        return Reply(failure="not_run", message=str(error))
    except CflibError as error:
        return Reply(failure="error", message=str(error))
    except (Exception, SystemExit) as error:
        return Reply(failure="error", message=f"{type(error).__name__}: {error}".partition("\n")[0])
