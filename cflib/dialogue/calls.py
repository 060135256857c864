"""Run a tool in a worker: with progress, in the time that a client waits, and no longer than it is wanted."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from cflib.deadline import Deadline
from cflib.dialogue import tools
from cflib.errors import CflibError
from cflib.workers.processes import Call, Reply, Workers

DEFAULT_SECONDS = 40
MOST_SECONDS = 300
CALL_SECONDS = 55  # many clients give up at 60
_GRACE_SECONDS = 180  # beyond a longer limit: for reading the case, and for compiling after an installation
_PROGRESS_SECONDS = 1.0
_AT_ONCE = 2
_ENTRY = f"{tools.__name__}:run_tool"
_COMPILING = (
    "The call ended while the search was being prepared. That takes long once after an installation, when the search "
    "is compiled. It goes on meanwhile: repeat the call."
)

Report = Callable[[float, float, str], Awaitable[None]]  # the seconds so far, the most that there can be, and a line


@dataclass
class _State:
    """What is known of a call before its reply."""

    progress: str = "cflib: waiting for a worker"
    has_worker: bool = False
    compiling: bool = False
    result: dict[str, Any] | None = None  # an answer whose full text is still being worked out

    def update(self, message: dict[str, Any]) -> None:
        self.progress = message.get("progress", self.progress)
        self.compiling = message.get("compiling", self.compiling)
        self.result = message.get("result", self.result)


class Runner:
    def __init__(self, root: str) -> None:
        self._root = root
        self._workers = Workers()
        self._threads = ThreadPoolExecutor(_AT_ONCE)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()

    async def run(self, tool: str, arguments: dict[str, Any], report: Report) -> dict[str, Any]:
        limit = min(arguments.get("time_limit", DEFAULT_SECONDS), MOST_SECONDS)
        allowed = limit + _GRACE_SECONDS if limit > DEFAULT_SECONDS else CALL_SECONDS
        deadline = Deadline(allowed)
        state = _State()
        cancelled = threading.Event()
        job = {
            "tool": tool,
            "arguments": arguments | {"time_limit": limit},
            "root": self._root,
            "ends_at": time.time() + allowed,
        }

        def work() -> Reply:
            state.has_worker = True
            state.progress = "cflib: starting a worker"
            return self._workers.call(Call(_ENTRY, job, allowed + _GRACE_SECONDS), state.update, cancelled)

        running = asyncio.wrap_future(self._threads.submit(work))
        left_to_compile = False  # if it were stopped each time, a slow machine might never finish
        try:
            while not running.done() and not deadline.passed:
                await report(deadline.elapsed, allowed, state.progress)
                await asyncio.wait([running], timeout=min(_PROGRESS_SECONDS, deadline.remaining))
            reply = running.result() if running.done() else None
            left_to_compile = reply is None and state.compiling
        finally:  # also if the client cancels
            running.cancel()
            if not left_to_compile:
                cancelled.set()

        if left_to_compile:
            raise CflibError(_COMPILING)
        if reply and not reply.failure:
            return reply.value | {"time_limit": limit}
        if state.result:
            return state.result | {"time_limit": limit}
        raise CflibError(reply.message if reply else _too_late(state, allowed))


def _too_late(state: _State, allowed: float) -> str:
    if not state.has_worker:
        return (
            f"No worker came free in {allowed:g} s: {_AT_ONCE} calls run at once. "
            "Repeat this one when another has ended."
        )
    return f"The call was stopped after {allowed:g} s without a result ({state.progress}). {tools.MORE_TIME}"
