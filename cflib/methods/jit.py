"""Compilation by numba on first use, cached on disk where a folder can be written."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

from cflib.deadline import check_time

F = TypeVar("F", bound=Callable[..., Any])


class Kernel:
    """A function and its compiled form. The cache goes by name, so a new `revision` compiles afresh."""

    def __init__(self, function: Callable[..., Any], revision: int, options: dict[str, Any]) -> None:
        function.__qualname__ += f"_{revision:x}"
        self.function, self._options = function, {"error_model": "numpy", **options}

    @cached_property
    def compiled(self) -> Any:
        import numba

        try:
            return numba.njit(cache=True, **self._options)(self.function)
        except RuntimeError:  # numba found no folder for its cache, so every process compiles for itself
            return numba.njit(**self._options)(self.function)

    @property
    def _numba_type_(self) -> Any:
        """By this, compiled code calls the compiled form."""
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        check_time()
        try:
            return self.compiled(*arguments)
        except SystemError as error:  # what numba makes of a Ctrl-C that arrives while it converts the result
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


def kernels(kind: type[Kernel] = Kernel, revision: int = 0, **options: Any) -> Callable[[F], F]:
    """A decorator, with numba's options."""
    return lambda function: cast(Any, kind(function, revision, options))
