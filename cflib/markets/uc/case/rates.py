"""A fleet states its costs and ramps per hour, and its times in hours. Here they become per period, and back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

T = TypeVar("T")

_RATES: dict[type, tuple[str, ...]] = {
    ThermalUnit: ("bid", "no_load_cost", "ramp_up_mw", "ramp_down_mw"),
    ProfiledUnit: ("bid", "extra_cost"),
    Reserve: ("penalty",),
    PriceSensitiveLoad: ("revenue",),
    Storage: ("charge_cost", "discharge_cost"),
    Line: ("penalty",),
}
_NOISE_PERIODS = 1e-9


def per_period(part: T, minutes: int) -> T:
    """A unit, another part of a fleet, a price or a tuple of them, as if a period of so many minutes were an hour."""
    if isinstance(part, tuple):
        return tuple(per_period(each, minutes) for each in part)  # type: ignore[return-value]
    converted: Any = part if minutes == 60 else _with_rates(part, lambda rate: rate / (60 / minutes))
    if isinstance(part, ThermalUnit):
        changes = _times_in_periods(part, minutes) | _switch_limits(part, converted)
        if any(getattr(converted, name) != value for name, value in changes.items()):
            converted = replace(converted, **changes)
    return converted


def per_hour(part: T, minutes: int) -> T:
    """The inverse of `per_period`, for formats that state their figures per step."""
    if minutes == 60:
        return part
    if isinstance(part, tuple):
        return tuple(per_hour(each, minutes) for each in part)  # type: ignore[return-value]
    converted: Any = _with_rates(part, partial(_hourly_rate, steps=60 / minutes))
    if not isinstance(part, ThermalUnit):
        return converted
    return replace(
        converted,
        min_up_hours=part.min_up_hours * minutes / 60,
        min_down_hours=part.min_down_hours * minutes / 60,
        initial_hours=None if part.initial_hours is None else part.initial_hours * minutes / 60,
        cold_starts=tuple((delay * minutes / 60, cost) for delay, cost in part.cold_starts),
    )


def has_whole_periods(unit: ThermalUnit, minutes: int) -> bool:
    """Whether `per_period` rounds none of its times."""
    delays = (delay for delay, _ in unit.cold_starts)
    periods = [hours * 60 / minutes for hours in (unit.min_up_hours, unit.min_down_hours, *delays)]
    periods.append((unit.initial_hours or 0) * 60 / minutes)
    return all(abs(count - round(count)) <= _NOISE_PERIODS for count in periods)


def _with_rates(part: Any, convert: Callable[[float], float]) -> Any:
    def converted(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        return None if value is None else convert(value)

    if isinstance(part, Network):
        return replace(part, lines=tuple(_with_rates(line, convert) for line in part.lines))
    names = next((names for kind, names in _RATES.items() if isinstance(part, kind)), None)
    if names is None:
        return converted(part)
    changes = {name: converted(getattr(part, name)) for name in names}
    if isinstance(part, ThermalUnit):
        changes["curves"] = tuple(tuple((mw, convert(cost)) for mw, cost in curve) for curve in part.curves)
    return replace(part, **changes)


def _hourly_rate(rate: float, steps: float) -> float:
    """The product, or the float next to it if only that one gives back the nine digits that a fingerprint holds."""
    product = rate * steps
    nearest = product, math.nextafter(product, math.inf), math.nextafter(product, -math.inf)
    return next((each for each in nearest if f"{each / steps:.9g}" == f"{rate:.9g}"), product)


def _times_in_periods(unit: ThermalUnit, minutes: int) -> dict[str, Any]:
    """A time that must pass is rounded up, and one that has passed is rounded down."""

    def at_least(hours: float) -> int:
        return math.ceil(hours * 60 / minutes - _NOISE_PERIODS)

    passed = unit.initial_hours
    return {
        "min_up_hours": at_least(unit.min_up_hours),
        "min_down_hours": at_least(unit.min_down_hours),
        "initial_hours": None if passed is None else math.floor(passed * 60 / minutes + _NOISE_PERIODS),
        # Of two delays that end in the same period, the later one holds.
        "cold_starts": tuple({at_least(delay): cost for delay, cost in unit.cold_starts}.items()),
    }


def _switch_limits(hourly: ThermalUnit, stepped: ThermalUnit) -> dict[str, Any]:
    """A unit that can ramp to its minimum within an hour can start at any step, and likewise stop."""
    limits = {}
    if hourly.startup_mw is None and stepped.ramp_up_mw < hourly.min_mw <= hourly.ramp_up_mw:
        limits["startup_mw"] = hourly.min_mw
    if hourly.shutdown_mw is None and stepped.ramp_down_mw < hourly.min_mw <= hourly.ramp_down_mw:
        limits["shutdown_mw"] = hourly.min_mw
    return limits
