"""Fleets in the JSON format of pglib-uc."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.files.fleets.records import (
    Record,
    Secant,
    model_notes,
    period_count,
    secant,
    unknown_fields_note,
    whole_hours,
    with_curves,
    with_starts,
)
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.resources import Reserve
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.wording import listing


def read_pglib_uc(document: dict[str, Any], name: str, whole: bool = False) -> Fleet:
    """The market of pglib-uc's MODEL.tex; or the simple one of the first day, with notes on what it leaves out."""
    file = Record(name, document, whole)
    periods = period_count(file, file.number("time_periods"))
    thermal = file.members("thermal_generators")
    renewable = file.members("renewable_generators", {})
    if whole:
        return _whole(file, periods, thermal, renewable)
    curves = {unit: _cost_curve(record) for unit, record in thermal.items()}
    units: list[ThermalUnit | ProfiledUnit] = [_thermal(unit, record, curves[unit]) for unit, record in thermal.items()]
    demand = file.series("demand", periods)
    reserves = ["reserves"] if any(file.series("reserves", periods, 0)) else []
    if renewable:
        units.append(_renewables(renewable, periods))

    unread = set().union(*(record.unread() for record in (file, *thermal.values(), *renewable.values()))) - {"name"}
    staged = sum(len(record.items("startup", [])) > 1 for record in thermal.values())
    notes = model_notes(periods, sum(c.curved for c in curves.values()), staged, reserves + sorted(map(repr, unread)))
    if len(renewable) > 1:
        notes += (f"The {len(renewable)} renewable units, all free of cost, act as one unit named 'renewables'.",)
    return Fleet(name, tuple(units), demand, notes)


def _whole(file: Record, periods: int, thermal: dict[str, Record], renewable: dict[str, Record]) -> Fleet:
    units = [_whole_thermal(name, record) for name, record in thermal.items()]
    profiled = [_profiled(name, record, periods) for name, record in renewable.items()]
    required = file.series("reserves", periods, 0)
    reserves = (Reserve("reserve", required, tuple(thermal)),) if any(required) else ()
    demand = file.series("demand", periods)
    unread = set().union(*(record.unread() for record in (file, *thermal.values(), *renewable.values()))) - {"name"}
    notes = unknown_fields_note(unread, "pglib-uc")
    if dented := [name for name, record in thermal.items() if _hull(*_points(record))[2]]:
        notes += (f"As in pglib-uc's own model, the costs of {listing(dented)} are replaced by their convex hulls.",)
    return Fleet(file.place, (*units, *profiled), demand, notes, formulation="pglib-uc", reserves=reserves)


def _whole_thermal(name: str, record: Record) -> ThermalUnit:
    unit, (mw, cost, _) = _thermal(name, record, _cost_curve(record)), _hull(*_points(record))
    unit = replace(
        unit,
        startup_mw=record.number("ramp_startup_limit", math.inf),
        shutdown_mw=record.number("ramp_shutdown_limit", math.inf),
    )
    mw = [unit.min_mw + each - mw[0] for each in mw]  # (21) counts from the first point
    mw[-1] = unit.max_mw
    starts = [Record(f"{record.place}: a start-up cost", start) for start in record.items("startup", [])]
    delays, costs = (
        [whole_hours(start.number("lag", 1)) for start in starts],
        [start.number("cost") for start in starts],
    )
    return with_starts(record.place, with_curves(unit, [(mw, cost)]), delays, costs)


def _points(record: Record) -> tuple[list[float], list[float]]:
    points = [Record(f"{record.place}: a cost point", point) for point in record.items("piecewise_production")]
    return [point.number("mw") for point in points], [point.number("cost") for point in points]


def _hull(mw: list[float], cost: list[float]) -> tuple[list[float], list[float], bool]:
    """The corners of the cheapest mix of the points, as (21) to (23) allow; and whether a point lies above it."""
    kept: list[tuple[float, float]] = []
    for x, y in sorted(zip(mw, cost, strict=True)):
        if kept and x == kept[-1][0]:
            continue
        while len(kept) > 1 and (y - kept[-1][1]) * (kept[-1][0] - kept[-2][0]) <= (kept[-1][1] - kept[-2][1]) * (
            x - kept[-1][0]
        ):
            kept.pop()
        kept.append((x, y))
    corners, costs = map(list, zip(*kept, strict=True))
    return corners, costs, not np.allclose(np.interp(mw, corners, costs), cost, rtol=1e-9)


def _profiled(name: str, record: Record, periods: int) -> ProfiledUnit:
    return ProfiledUnit(
        name, record.series("power_output_minimum", periods), record.series("power_output_maximum", periods)
    )


def _cost_curve(record: Record) -> Secant:
    curve = secant(record.place, *_points(record))
    limits = record.number("power_output_minimum"), record.number("power_output_maximum")
    if not np.allclose(limits, (curve.min_mw, curve.max_mw), atol=1e-3):
        raise CflibError(f"{record.place}: the cost curve must run from the minimum output to the maximum.")
    return curve


def _thermal(name: str, record: Record, curve: Secant) -> ThermalUnit:
    low = record.number("power_output_minimum")
    up, down = record.number("ramp_up_limit", math.inf), record.number("ramp_down_limit", math.inf)
    on = record.number("unit_on_t0", None)
    hours_up, hours_down = record.number("time_up_t0", None), record.number("time_down_t0", None)
    hours = hours_up if on else hours_down
    starts = record.items("startup", [])
    return ThermalUnit(
        name,
        low,
        record.number("power_output_maximum"),
        curve.bid,
        curve.no_load_cost,
        startup_cost=Record(f"{record.place}: a start-up cost", starts[0]).number("cost") if starts else 0.0,
        ramp_up_mw=up,
        ramp_down_mw=down,
        min_up_hours=whole_hours(record.number("time_up_minimum", 1)),
        min_down_hours=whole_hours(record.number("time_down_minimum", 1)),
        # pglib-uc ramps the output above the minimum, in the hours of a start and a stop too.
        startup_mw=min(record.number("ramp_startup_limit", math.inf), low + up),
        shutdown_mw=min(record.number("ramp_shutdown_limit", math.inf), low + down),
        initially_on=None if on is None else bool(on),
        initial_hours=None if hours is None else int(hours),
        initial_mw=record.number("power_output_t0", None),
        must_run=bool(record.number("must_run", 0)),
    )


def _renewables(records: dict[str, Record], periods: int) -> ProfiledUnit:
    """Units that cost nothing and have no ramp are interchangeable, so their sum gives the same market."""
    units = [_profiled(name, record, periods) for name, record in records.items()]
    if len(units) == 1:
        return units[0]
    low, high = np.sum([(unit.min_mw, unit.max_mw) for unit in units], axis=0).tolist()
    return ProfiledUnit("renewables", tuple(low), tuple(high))
