"""What the two JSON formats for fleets share: typed look-ups, the cost curves, and the notes on what is left out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.markets.uc.case.fleet import MAX_PERIODS
from cflib.markets.uc.case.periods import Series
from cflib.markets.uc.case.units import ThermalUnit

HOURS = 24  # of the simple market
USE_SIMPLE = "To leave that out, load the file with market='simple'."
_REQUIRED: Any = object()


@dataclass
class Record:
    """A JSON object, with its place in the file for messages. It remembers which keys were read."""

    place: str
    content: Any
    whole: bool = False  # whether values by period are read beyond the first day
    day: int = HOURS  # the periods of the first day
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
        """A value that is constant or given for each of the file's periods."""
        return tuple(self.as_number(key, value) for value in self.by_period(key, self.get(key, default), periods))

    def varying(self, key: str, periods: int, default: Any = _REQUIRED) -> Any:
        """As `series`, but one number if it is constant. The default may be None."""
        value = self.get(key, default)
        if isinstance(value, list):
            return compact(self.series(key, periods))
        return None if value is None else self.as_number(key, value)

    def by_period(self, key: str, value: Any, periods: int) -> list[Any]:
        kept = periods if self.whole else min(periods, self.day)
        if not isinstance(value, list):
            return [value] * kept
        if len(value) < periods:
            raise CflibError(f"{self.place}: {key!r} has {len(value)} values, but the file has {periods} periods.")
        return value[:kept]

    def members(self, key: str, default: Any = _REQUIRED) -> dict[str, Record]:
        group = Record(f"{self.place}: {key!r}", self.get(key, default))
        return {
            name: Record(f"{self.place}, {name}", member, self.whole, self.day)
            for name, member in group.content.items()
        }

    def unread(self) -> set[str]:
        return {key for key, value in self.content.items() if key not in self.read and value not in (None, [], {})}


def period_count(record: Record, periods: float) -> int:
    if periods < 1 or periods % 1:
        raise CflibError(f"{record.place}: the horizon is {periods:g} periods; it must be a whole number, 1 or more.")
    if record.whole and periods > MAX_PERIODS:
        raise CflibError(
            f"{record.place}: the horizon has {periods:g} periods; the limit is {MAX_PERIODS}. "
            "Shorten it, or load only its start with market='simple'."
        )
    return int(periods)


def first_day(minutes: int) -> int:
    """The periods that the simple market keeps."""
    return min(HOURS * 60 // minutes, MAX_PERIODS)


def compact(values: tuple[float, ...]) -> Series:
    return values[0] if len(set(values)) == 1 else values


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


def with_curves(unit: ThermalUnit, curves: list[tuple[list[float], list[float]]]) -> ThermalUnit:
    """The unit with these convex costs, as MW and $ by period. It keeps what they add to its own straight line."""
    above = [
        tuple((p, total - unit.no_load_cost - unit.bid * p) for p, total in zip(mw, cost, strict=True))
        for mw, cost in curves
    ]
    above = above[:1] if len(set(above)) == 1 else above
    if len(above) == 1 and all(abs(extra) <= 1e-12 * max(map(abs, curves[0][1])) for _, extra in above[0]):
        return unit
    low, high = min(curve[0][0] for curve in above), max(curve[-1][0] for curve in above)
    return replace(unit, min_mw=low, max_mw=high, curves=tuple(above))


def with_starts(place: str, unit: ThermalUnit, delays: list[int], costs: list[float]) -> ThermalUnit:
    """The unit with a start-up cost for each time off."""
    if len(delays) > 1 and delays[0] > max(unit.min_down_hours, 1):
        raise CflibError(
            f"{place}: the first start-up delay is longer than the minimum down time, so an earlier start has no "
            "cost of its own. Make the two equal, or load the file with market='simple'."
        )
    return replace(unit, cold_starts=tuple(zip(delays[1:], costs[1:], strict=True)))


def unknown_fields_note(unread: Iterable[str], owner: str) -> tuple[str, ...]:
    listed = ", ".join(sorted(map(repr, unread)))
    return (f"As in {owner}'s own model, these fields of the file are left out: {listed}.",) if listed else ()


def whole_hours(hours: float) -> int:
    return math.ceil(hours - 1e-9)


def model_notes(periods: int, curved: int, staged: int, left_out: Iterable[str], minutes: int = 60) -> tuple[str, ...]:
    """`curved` and `staged` count the units with a curved cost and with several start-up costs."""
    listed = ", ".join(left_out)
    kept, hours = first_day(minutes) * minutes / 60, periods * minutes / 60
    notes = (
        (hours > kept, f"Only the first {kept:g} of the file's {hours:g} hours are modelled."),
        (curved, f"Curved costs ({curved} of the units) are replaced by the straight line through their ends."),
        (staged, f"Where start-up costs depend on the time off ({staged} of the units), the first listed is used."),
        (listed, f"The model leaves out the file's {listed}."),
    )
    return tuple(note for applies, note in notes if applies)
