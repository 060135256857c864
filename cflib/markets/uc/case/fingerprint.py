"""The hash by which saved answers, histories and skip reports know their fleet. It is part of their formats."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from cflib.markets.uc.case.rates import per_period
from cflib.markets.uc.case.units import ThermalUnit
from cflib.protocol.case import digest

if TYPE_CHECKING:
    from cflib.markets.uc.case.fleet import Fleet

# What a version-1 fingerprint holds. These lists never change.
_THERMAL_FIELDS_1 = (
    *("name", "min_mw", "max_mw", "bid", "no_load_cost", "startup_cost", "shutdown_cost", "ramp_up_mw", "ramp_down_mw"),
    *("min_up_hours", "min_down_hours", "startup_mw", "shutdown_mw", "initially_on", "initial_hours", "initial_mw"),
    *("must_run", "fixed_status"),
)
_PROFILED_FIELDS_1 = "name", "min_mw", "max_mw", "bid"
_PRICED_PARTS = "reserves", "storage", "price_sensitive_loads", "shed_penalty", "network"


def fingerprint(fleet: Fleet) -> str:
    """Of the figures per period. Fields that version 1 lacks count only if they are set."""
    units = []
    for unit in fleet.period_units:
        first = _THERMAL_FIELDS_1 if isinstance(unit, ThermalUnit) else _PROFILED_FIELDS_1
        further = {name: value for name, value in vars(unit).items() if name not in first}
        units.append([getattr(unit, name) for name in first] + _stated(unit, further))
    market = {name: per_period(getattr(fleet, name), fleet.step_minutes) for name in _PRICED_PARTS}
    market |= {"formulation": fleet.formulation, "step_minutes": fleet.step_minutes}
    return digest(units, *_stated(fleet, market))


def _stated(part: Any, values: Mapping[str, Any]) -> list[Any]:
    """Those of the values that are not the defaults of the part's fields, each with its name, as nested lists."""
    defaults = {each.name: each.default for each in fields(part)}
    return [[name, _plain(values[name])] for name in sorted(values) if values[name] != defaults[name]]


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return _stated(value, {name: each for name, each in vars(value).items() if name != "memo"})
    if isinstance(value, Mapping):
        return sorted(value.items())
    return list(map(_plain, value)) if isinstance(value, tuple) else value
