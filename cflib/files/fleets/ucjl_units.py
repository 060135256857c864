"""The generators of a UnitCommitment.jl file."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.files.fleets.records import Record, Secant, compact, secant, whole_hours, with_curves, with_starts
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

_CURVE = "Production cost curve (MW)", "Production cost curve ($)"


def is_thermal(record: Record) -> bool:
    if (kind := str(record.get("Type", "thermal")).casefold()) not in ("thermal", "profiled"):
        raise CflibError(f"{record.place} has the type {kind!r}; cflib reads thermal and profiled units.")
    return kind == "thermal"


def _constant(record: Record, key: str, value: Any, periods: int) -> float:
    first, *rest = (record.as_number(key, item) for item in record.by_period(key, value, periods))
    if any(item != first for item in rest):
        raise CflibError(
            f"{record.place}: {key!r} changes from hour to hour; the simple market takes one value for the day."
        )
    return first


def straight_cost(record: Record, periods: int) -> Secant:
    mw, cost = ([_constant(record, key, point, periods) for point in record.items(key)] for key in _CURVE)
    return secant(record.place, mw, cost)


def thermal_unit(name: str, record: Record, curve: Secant, periods: int, steps: int = 1) -> ThermalUnit:
    """With a straight cost and one start-up cost, both per step, and its times in steps. An hour has so many."""
    status = record.number("Initial status (h)", None)
    if status == 0:
        raise CflibError(f"{record.place}: 'Initial status (h)' is 0; it must be positive (on) or negative (off).")
    must_run = record.series("Must run?", periods, False)
    fixed = record.by_period("Commitment status", record.get("Commitment status", None), periods)
    if any(must and given is False for must, given in zip(must_run, fixed, strict=True)):
        raise CflibError(f"{record.place} must run in a period in which its 'Commitment status' is false.")
    if not all(must_run):
        fixed = [True if must else given for must, given in zip(must_run, fixed, strict=True)]
    startup_costs = record.items("Startup costs ($)", []) or [0]
    return ThermalUnit(
        name,
        curve.min_mw,
        curve.max_mw,
        curve.bid,
        curve.no_load_cost,
        startup_cost=record.as_number("Startup costs ($)", startup_costs[0]),
        ramp_up_mw=record.number("Ramp up limit (MW)", math.inf),
        ramp_down_mw=record.number("Ramp down limit (MW)", math.inf),
        min_up_hours=whole_hours(record.number("Minimum uptime (h)", 1) * steps),
        min_down_hours=whole_hours(record.number("Minimum downtime (h)", 1) * steps),
        startup_mw=record.number("Startup limit (MW)", math.inf),
        shutdown_mw=record.number("Shutdown limit (MW)", math.inf),
        initially_on=None if status is None else status > 0,
        initial_hours=None if status is None else int(abs(status) * steps),
        initial_mw=record.number("Initial power (MW)", None),
        must_run=all(must_run),
        fixed_status=tuple(fixed) if any(given is not None for given in fixed) else (),
    )


def profiled_unit(name: str, record: Record, periods: int) -> ProfiledUnit:
    low, high = record.series("Minimum power (MW)", periods, 0), record.series("Maximum power (MW)", periods)
    return ProfiledUnit(name, low, high, _constant(record, "Cost ($/MW)", record.get("Cost ($/MW)"), periods))


def whole_profiled_unit(name: str, record: Record, periods: int) -> ProfiledUnit:
    low, high = record.series("Minimum power (MW)", periods, 0), record.series("Maximum power (MW)", periods)
    first, *_ = costs = record.series("Cost ($/MW)", periods)
    return ProfiledUnit(name, low, high, first, extra_cost=compact(tuple(cost - first for cost in costs)))


def whole_thermal_unit(name: str, record: Record, periods: int, steps: int) -> tuple[ThermalUnit, list[str]]:
    """The unit, and what had to be mended as UnitCommitment.jl's repair.jl does."""
    mw, cost = (
        [[record.as_number(key, each) for each in record.by_period(key, point, periods)] for point in record.items(key)]
        for key in _CURVE
    )
    given = [(tuple(point[t] for point in mw), tuple(point[t] for point in cost)) for t in range(periods)]
    convex = {curve: _convex(record, *map(list, curve)) for curve in dict.fromkeys(given)}
    unit = thermal_unit(name, record, secant(record.place, *convex[given[0]][:2]), periods, steps)
    unit = with_curves(unit, [convex[curve][:2] for curve in given])

    delays, costs = (
        [record.as_number(key, each) for each in record.items(key, []) or [default]]
        for key, default in (("Startup delays (h)", 1), ("Startup costs ($)", 0))
    )
    if len(delays) != len(costs):
        raise CflibError(f"{record.place} has {len(delays)} start-up delays but {len(costs)} start-up costs.")
    waits = [whole_hours(delay * steps) for delay in delays]
    rising, dearer = list(accumulate(waits, lambda last, wait: max(wait, last + 1))), list(accumulate(costs, max))
    least = max(unit.limits(t)[0] for t in range(periods))
    mended = {
        "cost curves are made convex by raising later slopes": any(raised for _, _, raised in convex.values()),
        "start-up delays and costs are made to rise": (rising, dearer) != (waits, costs),
        "start-up limits are raised to the minimum output": unit.start_limit_mw < least,
    }
    unit = replace(with_starts(record.place, unit, rising, dearer), startup_mw=max(unit.start_limit_mw, least))
    return unit, [what for what, applies in mended.items() if applies]


def _convex(record: Record, mw: list[float], cost: list[float]) -> tuple[list[float], list[float], bool]:
    """The curve with no slope below an earlier one, and whether that changed it by more than rounding."""
    secant(record.place, mw, cost)  # refuses points that make no curve
    widths, rises = np.diff(mw), np.diff(cost)
    if rises[widths == 0].any():
        raise CflibError(f"{record.place}: the cost curve has two costs for one output.")
    widths, slopes = widths[widths > 0], rises[widths > 0] / widths[widths > 0]
    raised = np.maximum.accumulate(slopes)
    costs = cost[0] + np.r_[0.0, np.cumsum(raised * widths)]
    return sorted(set(mw)), costs.tolist(), bool((raised > slopes + 1e-5).any())
