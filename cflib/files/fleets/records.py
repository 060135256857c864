"""What the two JSON formats for fleets share: typed look-ups, the linear cost, and the notes on what is left out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cflib.errors import CflibError

HOURS = 24
_REQUIRED: Any = object()


@dataclass
class Record:
    """A JSON object, with its place in the file for messages. It remembers which keys were read."""

    place: str
    content: Any
    read: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if not isinstance(self.content, dict):
            raise CflibError(f"{self.place} must be a JSON object, not {self.content!r:.40}.")

    def get(self, key: str, default: Any = _REQUIRED) -> Any:
        self.read.add(key)
        value = self.content.get(key)
        if value is None and default is _REQUIRED:
            raise CflibError(f"{self.place} lacks {key!r}.")
        return default if value is None else value

    def number(self, key: str, default: Any = _REQUIRED) -> Any:
        value = self.get(key, default)
        return value if value is default else self.as_number(key, value)

    def as_number(self, key: str, value: Any) -> float:
        if not isinstance(value, int | float) or not abs(value) < 1e300:
            raise CflibError(f"{self.place}: {key!r} holds {value!r:.40}, where a finite number belongs.")
        return float(value)

    def items(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        values = self.get(key, default)
        if not isinstance(values, list):
            raise CflibError(f"{self.place}: {key!r} must be a list, not {values!r:.40}.")
        return values

    def series(self, key: str, periods: int, default: Any = _REQUIRED) -> tuple[float, ...]:
        """The first day of a value that is constant or given for each of the file's periods."""
        return tuple(self.as_number(key, value) for value in self.first_day(key, self.get(key, default), periods))

    def first_day(self, key: str, value: Any, periods: int) -> list[Any]:
        if not isinstance(value, list):
            return [value] * min(periods, HOURS)
        if len(value) < periods:
            raise CflibError(f"{self.place}: {key!r} has {len(value)} values, but the file has {periods} hours.")
        return value[: min(periods, HOURS)]

    def members(self, key: str, default: Any = _REQUIRED) -> dict[str, Record]:
        group = Record(f"{self.place}: {key!r}", self.get(key, default))
        return {name: Record(f"{self.place}, {name}", member) for name, member in group.content.items()}

    def unread(self) -> set[str]:
        return {key for key, value in self.content.items() if key not in self.read and value not in (None, [], {})}


def period_count(record: Record, periods: float) -> int:
    if periods < 1 or periods % 1:
        raise CflibError(f"{record.place}: the horizon is {periods:g} hours; it must be a whole number, 1 or more.")
    return int(periods)


@dataclass(frozen=True)
class Secant:
    """The straight line through the ends of a cost curve."""

    min_mw: float
    max_mw: float
    bid: float
    no_load_cost: float
    curved: bool


def secant(place: str, mw: list[float], cost: list[float]) -> Secant:
    if not mw or len(mw) != len(cost) or mw != sorted(mw):
        raise CflibError(
            f"{place}: the cost curve needs as many costs as outputs, at least one, in rising order of MW."
        )
    bid = (cost[-1] - cost[0]) / (mw[-1] - mw[0]) if mw[-1] > mw[0] else 0.0
    no_load_cost = cost[0] - bid * mw[0]
    return Secant(mw[0], mw[-1], bid, no_load_cost, not np.allclose(no_load_cost + bid * np.array(mw), cost, rtol=1e-9))


def whole_hours(hours: float) -> int:
    return math.ceil(hours - 1e-9)


def model_notes(periods: int, curved: int, staged: int, left_out: Iterable[str]) -> tuple[str, ...]:
    """`curved` and `staged` count the units with a curved cost and with several start-up costs."""
    listed = ", ".join(left_out)
    notes = (
        (periods > HOURS, f"Only the first {HOURS} of the file's {periods} hours are modelled."),
        (curved, f"Curved costs ({curved} of the units) are replaced by the straight line through their ends."),
        (staged, f"Where start-up costs depend on the time off ({staged} of the units), the first listed is used."),
        (listed, f"The model leaves out the file's {listed}."),
    )
    return tuple(note for applies, note in notes if applies)
