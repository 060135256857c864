"""The schedule in a solution that UnitCommitment.jl wrote."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.wording import listing

ByUnit = dict[str, Any]

# Each under the names that the versions of the format give it.
_THERMAL = "Thermal production (MW)", "Production (MW)", "Thermal: Production (MW)"
_ON = "Is on", "Thermal: Is on"
_PROFILED = "Profiled production (MW)", "Profiled: Production (MW)"
_CHARGING = ("Storage charging rates (MW)",)
_DISCHARGING = ("Storage discharging rates (MW)",)


def read_solution(document: Mapping[Any, Any]) -> tuple[ByUnit, ByUnit | None] | None:
    """Outputs and commitments by unit, or commitments alone. None if the document is no such solution."""
    if not _is_solution(document):
        scenarios = [name for name, part in document.items() if _is_solution(part)]
        if len(scenarios) > 1:
            raise CflibError(f"The solution has the scenarios {listing(list(map(str, scenarios)))}. Keep one.")
        return read_solution(document[scenarios[0]]) if scenarios else None
    thermal, on = _part(document, _THERMAL), _part(document, _ON)
    if not thermal and on:
        return on, None
    return thermal | _part(document, _PROFILED) | _storage(document), on or None


def _is_solution(document: Any) -> bool:
    return isinstance(document, Mapping) and any(name in document for name in (*_THERMAL, *_ON))


def _part(document: Mapping[Any, Any], names: tuple[str, ...]) -> ByUnit:
    for name in names:
        if name in document:
            if not isinstance(document[name], Mapping):
                raise CflibError(f"In the solution, {name!r} must have a list of numbers for each unit.")
            return dict(document[name])
    return {}


def _storage(document: Mapping[Any, Any]) -> ByUnit:
    """A store's output is what it discharges, less what it charges."""
    charging, discharging = _part(document, _CHARGING), _part(document, _DISCHARGING)
    try:
        return {name: np.subtract(discharging[name], charging[name], dtype=float) for name in charging | discharging}
    except (KeyError, TypeError, ValueError) as error:
        raise CflibError("In the solution, each store needs its rates of charging and discharging.") from error
