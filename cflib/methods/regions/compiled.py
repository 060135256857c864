"""The ways in which the region search is compiled."""

from __future__ import annotations

import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cflib.methods.jit import Kernel, kernels

# Numba would keep a cached function after a change to one that it calls in another file. Its cache goes by name,
# so the names carry a checksum of all the files that hold compiled code.
_SOURCES = ("compiled", "vectors", "nearest", "basis", "borders", "region", "ray")
_CHECKSUM = zlib.crc32(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES))

# Starting values for indices. From a literal, numba would compile each function that is passed one a second time.
NONE: Any = np.int64(-1)
ZERO: Any = np.int64(0)


class Entry(Kernel):
    """Called from Python. Until `warm_up` has run, it runs as Python too, which on a tiny grid beats compiling."""

    ready = False
    interpreted_seconds = 0.0

    def __call__(self, *arguments: Any) -> Any:
        if Entry.ready:
            return super().__call__(*arguments)
        began = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self.function(*arguments)
        Entry.interpreted_seconds += time.perf_counter() - began
        return tuple(map(_plain, result)) if type(result) is tuple else _plain(result)


def _plain(value: Any) -> Any:
    """Compiled code returns Python's numbers, not NumPy's."""
    return value.item() if isinstance(value, np.generic) else value


class _Inner(Kernel):
    """Compiled code calls its compiled form. Python cannot, which spares compiling the conversion of its arguments."""

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


compiled = kernels(Entry, _CHECKSUM, no_cfunc_wrapper=True)
inner = kernels(_Inner, _CHECKSUM, no_cfunc_wrapper=True, no_cpython_wrapper=True)
# For functions that make no arrays. Counting references to their arguments would take longer than their work.
in_place = kernels(_Inner, _CHECKSUM, no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)
# Also free to reorder sums and to assume finite numbers, which lets loops use vector instructions.
vectorised = kernels(_Inner, _CHECKSUM, no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False, fastmath=True)
