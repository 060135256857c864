"""Fleets in the JSON format of pglib-uc."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cflib.cases.fleet import Fleet, ProfiledUnit, ThermalUnit
from cflib.errors import CflibError
from cflib.files.fleets.records import Record, Secant, model_notes, period_count, secant, whole_hours


def read_pglib_uc(document: dict[str, Any], name: str, whole: bool = False) -> Fleet:
    """The first day of the file, with its initial state. The fleet's notes name what the model leaves out."""
    file = Record(name, document)
    periods = period_count(file, file.number("time_periods"))
    thermal = file.members("thermal_generators")
    curves = {unit: _cost_curve(record) for unit, record in thermal.items()}
    units: list[ThermalUnit | ProfiledUnit] = [_thermal(unit, record, curves[unit]) for unit, record in thermal.items()]
    demand = file.series("demand", periods)
    reserves = ["reserves"] if any(file.series("reserves", periods, 0)) else []
    renewable = file.members("renewable_generators", {})
    if renewable:
        units.append(_renewables(renewable, periods))

    unread = set().union(*(record.unread() for record in (file, *thermal.values(), *renewable.values()))) - {"name"}
    staged = sum(len(record.items("startup", [])) > 1 for record in thermal.values())
    notes = model_notes(periods, sum(c.curved for c in curves.values()), staged, reserves + sorted(map(repr, unread)))
    if len(renewable) > 1:
        notes += (f"The {len(renewable)} renewable units, all free of cost, act as one unit named 'renewables'.",)
    return Fleet(name, tuple(units), demand, notes)


def _cost_curve(record: Record) -> Secant:
    points = [Record(f"{record.place}: a cost point", point) for point in record.items("piecewise_production")]
    curve = secant(record.place, [point.number("mw") for point in points], [point.number("cost") for point in points])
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
    keys = "power_output_minimum", "power_output_maximum"
    units = [ProfiledUnit(name, r.series(keys[0], periods), r.series(keys[1], periods)) for name, r in records.items()]
    if len(units) == 1:
        return units[0]
    low, high = np.sum([(unit.min_mw, unit.max_mw) for unit in units], axis=0).tolist()
    return ProfiledUnit("renewables", tuple(low), tuple(high))
