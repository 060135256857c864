"""Compilation by numba, cached on disk."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Numba would keep a cached function after a change to one that it calls in another file. Its cache goes by name,
# so the names carry a checksum of all the files that hold compiled code.
_SOURCES = ("compiled", "dense", "vectors", "nearest", "basis", "borders", "region", "ray")
_CHECKSUM = zlib.crc32(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES))

# Starting values for indices. From a literal, numba would compile each function that is passed one a second time.
NONE: Any = np.int64(-1)
ZERO: Any = np.int64(0)


def _compiler(**options: Any) -> Callable[[F], F]:
    def compile_(function: F) -> F:
        function.__qualname__ += f"_{_CHECKSUM:x}"
        jit: Any = njit
        return jit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)

    return compile_


compiled = _compiler()
# The rest cannot be called from Python, which spares compiling the conversion of their arguments.
inner = _compiler(no_cpython_wrapper=True)
# For functions that make no arrays. Counting references to their arguments would take longer than their work.
in_place = _compiler(no_cpython_wrapper=True, _nrt=False)
# Also free to reorder sums and to assume finite numbers, which lets loops use vector instructions.
vectorised = _compiler(no_cpython_wrapper=True, _nrt=False, fastmath=True)
