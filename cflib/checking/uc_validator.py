"""Recompute a schedule's feasibility and cost from the fleet's data alone. No model or solver is involved."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cflib.cases.fleet import Fleet, ProfiledUnit, ThermalUnit
from cflib.types import Floats
from cflib.wording import number

_TOLERANCE_MW = 1e-5  # in working units
_RELATIVE = 3e-7  # the integrality tolerance lets this share of a unit's capacity through

Excess = tuple[str, int, float]  # a rule, an hour from 1, and the MW by which it is broken if that is positive


def faults(fleet: Fleet, commitment: np.ndarray, generation: Floats, cost: float | None = None) -> list[str]:
    """The rules that a schedule of units x hours breaks, in words, and whether it costs something else."""
    tolerance = _TOLERANCE_MW / fleet.scale.mw + _RELATIVE * max(np.max(unit.max_mw) for unit in fleet.units)
    missed = np.abs(generation.sum(axis=0) - fleet.demand_mw)
    excesses: list[Excess] = [("the demand", hour, mw) for hour, mw in enumerate(missed.tolist(), 1)]
    found: list[str] = []
    for unit, on, output in zip(fleet.units, (commitment > 0).tolist(), generation.tolist(), strict=True):
        found += status_faults(unit, on)
        excesses += _output_excesses(unit, on, output, fleet.limits_first_start)
    found += [f"{rule} by {number(mw)} MW in hour {hour}" for rule, hour, mw in excesses if not mw <= tolerance]
    found = [f"it breaks {fault}" for fault in found]
    actual, dearest = total_cost(fleet, commitment, generation), max(abs(unit.bid) for unit in fleet.units)
    if cost is not None and not abs(actual - cost) <= 1e-8 * abs(cost) + tolerance * dearest + 1e-6 / fleet.scale.money:
        found.append(f"it costs {number(actual)} $, not {number(cost)}")
    return found


def total_cost(fleet: Fleet, commitment: np.ndarray, generation: Floats) -> float:
    cost = 0.0
    for unit, on, output in zip(fleet.units, commitment.astype(int), generation, strict=True):
        cost += unit.bid * output.sum()
        if isinstance(unit, ThermalUnit):
            switches = np.diff(on, prepend=on[0] if unit.initially_on is None else int(unit.initially_on))
            cost += unit.no_load_cost * on.sum()
            cost += unit.startup_cost * (switches > 0).sum() + unit.shutdown_cost * (switches < 0).sum()
    return float(cost)


def status_faults(unit: ThermalUnit | ProfiledUnit, on: list[bool]) -> Iterator[str]:
    """The rules that a unit's commitment breaks whatever its output is."""
    if isinstance(unit, ProfiledUnit):
        return
    for hour, (status, fixed) in enumerate(zip(on, unit.fixed_status or [None] * len(on), strict=True), 1):
        if (unit.must_run and not status) or fixed not in (None, status):
            yield f"the fixed status of {unit.name} in hour {hour}"
    if unit.initially_on and not on[0] and (unit.initial_mw or 0) > unit.stop_limit_mw:
        yield f"the ramp from the initial output of {unit.name} in hour 1"
    runs = [(status, len(list(run))) for status, run in groupby(on)]
    earlier = np.inf if unit.initial_hours is None else unit.initial_hours
    if unit.initially_on is not None and unit.initially_on != on[0]:
        runs.insert(0, (unit.initially_on, 0))
    hour = 1
    for count, (status, length) in enumerate(runs[:-1]):
        hour += length
        if length + (0 if count else earlier) < (unit.min_up_hours if status else unit.min_down_hours):
            yield f"the minimum {'up' if status else 'down'} time of {unit.name} in hour {hour}"


def _output_excesses(unit: ThermalUnit | ProfiledUnit, on: list[bool], mw: Floats, first: bool) -> Iterator[Excess]:
    if isinstance(unit, ProfiledUnit):
        for hour, (low, output, high) in enumerate(zip(unit.min_mw, mw, unit.max_mw, strict=True), 1):
            yield f"the output limits of {unit.name}", hour, max(low - output, output - high)
        return
    was, before = unit.initially_on, 0.0 if unit.initially_on is False and first else unit.initial_mw
    for hour, (now, output) in enumerate(zip(on, mw, strict=True), 1):
        yield f"the output limits of {unit.name}", hour, max(unit.min_mw * now - output, output - unit.max_mw * now)
        if before is not None:
            rise = unit.ramp_up_mw if was else unit.start_limit_mw
            fall = unit.ramp_down_mw if now else unit.stop_limit_mw
            yield f"the ramp limits of {unit.name}", hour, max(output - before - rise, before - output - fall)
        was, before = now, output
