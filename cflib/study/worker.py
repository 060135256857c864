"""Calls in a process of their own, so that a solver that crashes or hangs costs one call.

Calls and replies are lines of JSON on the process's standard input and output.
"""

from __future__ import annotations

import importlib
import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from cflib.errors import CflibError, SolverUnavailable

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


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


class Worker:
    """One process, which keeps its imports and loaded cases from call to call."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, call: Call) -> Reply:
        hung = threading.Event()

        def give_up() -> None:
            hung.set()
            self.kill()

        watchdog = threading.Timer(min(call.patience or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), give_up)
        watchdog.daemon = True
        watchdog.start()
        line = self._exchange(json.dumps(asdict(call)).encode() + b"\n")
        watchdog.cancel()
        watchdog.join()
        if line.endswith(b"\n"):
            return Reply(**json.loads(line))
        self.kill()
        if hung.is_set():
            return Reply(failure="hung", message=f"No reply within {call.patience:g} s.")
        return Reply(failure="crashed", message=f"The worker ended with code {self._process.returncode}.")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]

    def _exchange(self, line: bytes) -> bytes:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(line)
            self._process.stdin.flush()
            return self._process.stdout.readline()
        except (OSError, ValueError):  # the process is gone, or its pipes were closed to stop the run
            return b""


class Workers:
    """As many processes as there are threads that call at once. One that is lost is replaced."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def call(self, call: Call) -> Reply:
        with self._lock:
            if self._closed:
                return Reply(failure="not_run", message="The run was stopped.")
            worker = self._idle.pop() if self._idle else Worker()
            self._busy.add(worker)
        reply = worker.call(call)
        with self._lock:
            self._busy.remove(worker)
            if worker.alive:
                self._idle.append(worker)
            else:
                worker.close()
        return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()


def _reply_to(call: Call) -> Reply:
    module, function = call.entry.split(":")
    try:
        return Reply(getattr(importlib.import_module(module), function)(**call.arguments))
    except SolverUnavailable as error:
        return Reply(failure="not_run", message=str(error))
    except CflibError as error:
        return Reply(failure="error", message=str(error))
    except Exception as error:
        return Reply(failure="error", message=f"{type(error).__name__}: {error}".partition("\n")[0])


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # solvers print to standard output
    calls: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            calls.put(line)
        os._exit(0)  # the run is over or was killed, and nobody waits for the call in progress

    threading.Thread(target=listen, daemon=True).start()
    while True:
        print(json.dumps(asdict(_reply_to(Call(**json.loads(calls.get()))))), file=replies, flush=True)


if __name__ == "__main__":
    _serve()
