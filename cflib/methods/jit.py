"""Compilation by numba, cached on disk where a folder can be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiler(revision: int = 0, **options: Any) -> Callable[[F], F]:
    """A decorator. The cache goes by name, so a new `revision` compiles afresh."""

    def compile_(function: F) -> F:
        function.__qualname__ += f"_{revision:x}"
        jit: Any = njit
        try:
            return jit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # numba found no folder for its cache, so every process compiles for itself
            return jit(error_model="numpy", **options)(function)

    return compile_
