"""Compilation by numba, cached on disk."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Numba would keep a cached function after a change to one that it calls in another file. Its cache goes by name,
# so the names carry a checksum of all the files that hold compiled code.
_SOURCES = ("dense", "nearest", "basis", "region", "ray")
_CHECKSUM = zlib.crc32(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES))


def compiled(function: F) -> F:
    function.__qualname__ += f"_{_CHECKSUM:x}"
    return njit(cache=True, error_model="numpy", fastmath={"contract", "nsz"})(function)
