"""Send a notebook's own cases and functions to worker processes, whose calls hold only plain values.

What is packed goes from a run to its workers. It is never stored, and nothing that was stored is unpacked.
"""

from __future__ import annotations

import base64
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import cloudpickle

from cflib.workers.processes import Call


def pack(value: object) -> str:
    return base64.b64encode(cloudpickle.dumps(value)).decode()


@lru_cache(maxsize=4)
def unpack(packed: str) -> Any:
    """The same object from call to call, so that a case keeps its factorisations."""
    return cloudpickle.loads(base64.b64decode(packed))


def call_of(function: Callable[..., Any], arguments: dict[str, Any], timeout: float | None = None) -> Call:
    """A call of a function that a notebook defines. Its arguments and its result are plain values."""
    return Call(f"{__name__}:call_packed", {"function": pack(function), "arguments": arguments}, timeout)


def call_packed(function: str, arguments: dict[str, Any]) -> Any:
    return unpack(function)(**arguments)
