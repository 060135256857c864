"""Work that cases can share when they differ only in demand."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")
_MOST = 5


class Memo:
    """The few results used last. A copy or a pickle of it is empty."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        result = self._results.pop(key, None)
        self._results[key] = result = make() if result is None else result
        for oldest in list(self._results)[:-_MOST]:
            self._results.pop(oldest, None)
        return result

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()
