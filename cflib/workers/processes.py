"""Calls in a process of their own, so that a solver that crashes or hangs costs one call."""

from __future__ import annotations

import atexit
import importlib
import json
import math
import os
import re
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.process_executor import ShutdownExecutorError

from cflib.deadline import Deadline
from cflib.errors import CflibError, SolverUnavailable
from cflib.workers.safe_path import SAFE_PATH, start_resource_trackers

Listener = Callable[[dict[str, Any]], None]

_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"),
    SAFE_PATH: "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take the loaded cases for a leak, and start a cold process
}
_POLL_SECONDS = 0.1
_BEGUN = None  # the message with which a worker takes up a call
_to_caller: Connection | None = None  # set in a worker
_sending = threading.Lock()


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


class _Worker:
    """One process. It has an executor to itself, because an executor that loses a process fails all its calls."""

    def __init__(self, lifeline: Connection) -> None:
        start_resource_trackers()
        self._messages, self._sending_end = Pipe(duplex=False)
        pipes = lifeline, self._sending_end
        self._executor = ProcessPoolExecutor(1, initializer=_prepare, initargs=pipes, env=_ENVIRONMENT)
        self.has_begun = False  # whether the process has taken up the latest call

    def submit(self, call: Call) -> Future[Reply]:
        self.has_begun = False
        future = self._executor.submit(_reply_to, call)
        self._sending_end.close()  # the process has its own by now, so its death ends a message that it cuts short
        return future

    def pass_on_messages(self, on_message: Listener | None) -> None:
        with suppress(EOFError, OSError):
            while self._messages.poll():
                message = self._messages.recv()
                if message is _BEGUN:
                    self.has_begun = True
                elif on_message:
                    on_message(message)

    def end(self, kill: bool) -> None:
        self._executor.shutdown(kill_workers=kill)


class Workers:
    """As many processes as there are threads that call at once. One that is lost is replaced.

    A process keeps its imports and loaded cases from call to call.
    """

    def __init__(self) -> None:
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._lock = threading.RLock()
        self._lifeline, self._held_end = Pipe(duplex=False)

    def call(self, call: Call, on_message: Listener | None = None, cancelled: threading.Event | None = None) -> Reply:
        """`on_message` gets what the called function passes to `tell_caller`. Setting `cancelled` kills the process."""
        while True:
            try:
                with self._lock:
                    if self._held_end.closed:
                        return _STOPPED
                    was_idle = bool(self._idle)
                    worker = self._idle.pop() if was_idle else self._start()
                    future = worker.submit(call)
                return self._wait(worker, future, call, on_message, cancelled)
            except ShutdownExecutorError:
                return _STOPPED
            except BrokenProcessPool as error:
                self._kill(worker)
                if was_idle and not worker.has_begun:  # it died before this call, which another process can take
                    continue
                code = re.search(r"\{(\w+\(-?\d+\))\}", str(error))  # such as {SIGKILL(-9)}, in a page of advice
                return Reply(failure="crashed", message=f"The worker ended with {code[1] if code else 'no reply'}.")

    def close(self) -> None:
        with self._lock:
            for worker in list(self._all):
                self._kill(worker)
            self._held_end.close()
            self._lifeline.close()

    def _wait(
        self,
        worker: _Worker,
        future: Future[Reply],
        call: Call,
        on_message: Listener | None,
        cancelled: threading.Event | None,
    ) -> Reply:
        patience = Deadline(call.patience or math.inf)
        while True:
            has_ended = bool(wait([future], _POLL_SECONDS).done)
            worker.pass_on_messages(on_message)
            if has_ended:
                reply = future.result()
                self._idle.append(worker)
                return reply
            if cancelled and cancelled.is_set():
                self._kill(worker)
                return _STOPPED
            if patience.passed:
                self._kill(worker)
                return Reply(failure="hung", message=f"No reply within {call.patience:g} s.")

    def _start(self) -> _Worker:
        worker = _Worker(self._lifeline)
        self._all.add(worker)
        return worker

    def _kill(self, worker: _Worker) -> None:
        with self._lock:
            worker.end(kill=worker not in self._idle)  # an idle one can still release its semaphores
            self._all.discard(worker)


def tell_caller(message: dict[str, Any] | None) -> None:
    """In a worker, send plain values ahead of the reply."""
    if _to_caller is not None:
        with _sending:
            _to_caller.send(message)


def _prepare(lifeline: Connection, to_caller: Connection) -> None:
    """Make this process silent, leave Ctrl-C to the run, and end with the run even if that is killed."""
    global _to_caller
    _to_caller = to_caller
    atexit.register(os._exit, 0)  # the run waits for its end, and unloading the modules takes long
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
    tell_caller(_BEGUN)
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
