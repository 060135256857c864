"""Values that are constant or given by period, and the checks that the parts of a fleet share."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real
from typing import ClassVar, Self

import numpy as np

from cflib.errors import CflibError
from cflib.types import Floats, Given

MAX_MW = 1e7
MAX_COST = 1e14

Series = float | tuple[float, ...]  # one value for all periods, or one for each


def by_period(value: Series, hours: int) -> Floats:
    return np.full(hours, value, float)


def input_name(element: str, hour: int) -> str:
    return f"{element} at {hour}"


def split_input_name(name: object) -> tuple[str, int]:
    """The inverse of `input_name`."""
    element, period = str(name).rsplit(" at ", 1)
    return element, int(period)


def require(owner: str, what: str, value: Given, low: float, high: float, whole: bool = False) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high or (whole and float(value) % 1):
        span = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise CflibError(f"{owner}: {what} is {value}; it must be a {'whole ' if whole else ''}number, {span}.")


def checked(owner: str, what: str, value: Given, low: float, high: float) -> Series:
    """A series within its range, as plain floats."""
    if not isinstance(value, tuple | list | np.ndarray):
        require(owner, what, value, low, high)
        return float(value)
    for hour, each in enumerate(value, 1):
        require(owner, f"{what} in period {hour}", each, low, high)
    return tuple(map(float, value))


class Periodic:
    """A named dataclass of which some fields are series."""

    name: str
    RANGES: ClassVar[dict[str, tuple[float, float]]]  # of those fields

    def __post_init__(self) -> None:
        for what, span in self.RANGES.items():
            if (value := getattr(self, what)) is not None or getattr(type(self), what, 0) is not None:
                object.__setattr__(self, what, checked(self.title, what, value, *span))
        if len(self.lengths()) > 1:
            raise CflibError(f"{self.title} has values by period of different lengths: {sorted(self.lengths())}.")

    @property
    def title(self) -> str:
        return f"{type(self).__name__} {self.name}"

    def lengths(self) -> set[int]:
        return {len(values) for values in self._series().values()}

    def cut(self, hours: int) -> Self:
        return replace(self, **{what: values[:hours] for what, values in self._series().items()})  # type: ignore[type-var]

    def _series(self) -> dict[str, tuple[float, ...]]:
        return {what: value for what in self.RANGES if isinstance(value := getattr(self, what), tuple)}
