"""Fleets in the JSON format of UnitCommitment.jl, versions 0.2 to 0.4."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cflib.cases.fleet import Fleet, ProfiledUnit, ThermalUnit
from cflib.errors import CflibError
from cflib.files.fleets.records import Record, Secant, model_notes, period_count, secant, whole_hours

VERSIONS = ("0.2", "0.3", "0.4")
_SECTIONS = {
    "Reserves": "reserves",
    "Transmission lines": "transmission network",
    "Contingencies": "contingencies",
    "Storage units": "storage",
    "Price-sensitive loads": "price-sensitive loads",
    "Power balance penalty ($/MW)": "penalty for imbalance (demand must be met)",
}
# These carry no market data, or only serve something whose absence has a note of its own.
_IMMATERIAL = {
    "SOURCE",
    "LICENSE",
    "Scenario name",
    "Scenario weight",
    "Bus",
    "Startup delays (h)",
    "Reserve eligibility",
    "Provides spinning reserves?",
    "Provides non-spinning reserves?",
    "Provides flexible capacity?",
}


def read_ucjl(document: dict[str, Any], name: str, whole: bool = False) -> Fleet:
    """The first day of the file, with its initial state. The fleet's notes name what the model leaves out."""
    file = Record(name, document)
    parameters = Record(f"{name}: 'Parameters'", file.get("Parameters"))
    periods = _periods(parameters)
    generators, buses = file.members("Generators"), file.members("Buses")
    if not buses:
        raise CflibError(f"{name} has no buses, and so no demand.")
    loads = {bus: record.series("Load (MW)", periods) for bus, record in buses.items()}

    units: list[ThermalUnit | ProfiledUnit] = []
    curved = staged = 0
    for unit, record in generators.items():
        kind = str(record.get("Type", "thermal")).casefold()
        if kind == "thermal":
            curve = _cost_curve(record, periods)
            units.append(_thermal(unit, record, curve, periods))
            curved += curve.curved
            staged += len(record.items("Startup costs ($)", [])) > 1
        elif kind == "profiled":
            units.append(_profiled(unit, record, periods))
        else:
            raise CflibError(f"{record.place} has the type {kind!r}; cflib reads thermal and profiled units.")

    unread = set().union(*(record.unread() for record in (file, parameters, *generators.values()))) - _IMMATERIAL
    notes = model_notes(periods, curved, staged, sorted(_SECTIONS.get(key, repr(key)) for key in unread))
    demand = np.sum(list(loads.values()), axis=0)
    shares = {bus: float(sum(load) / demand.sum()) for bus, load in loads.items() if any(load) and demand.any()}
    return Fleet(name, tuple(units), tuple(demand.tolist()), notes, shares)


def _periods(parameters: Record) -> int:
    version = str(parameters.get("Version", VERSIONS[0]))
    if ".".join(version.split(".")[:2]) not in VERSIONS:
        raise CflibError(f"{parameters.place} gives format version {version}; cflib reads {', '.join(VERSIONS)}.")
    if (step := parameters.number("Time step (min)", 60)) != 60:
        raise CflibError(
            f"{parameters.place} gives steps of {step:g} minutes; the market has hours. Resample the file."
        )
    for key, per_hour in (("Time horizon (h)", 1), ("Time (h)", 1), ("Time horizon (min)", 60)):
        if (length := parameters.number(key, None)) is not None:
            return period_count(parameters, length / per_hour)
    raise CflibError(f"{parameters.place} lacks 'Time horizon (h)'.")


def _constant(record: Record, key: str, value: Any, periods: int) -> float:
    first, *rest = (record.as_number(key, item) for item in record.first_day(key, value, periods))
    if any(item != first for item in rest):
        raise CflibError(f"{record.place}: {key!r} changes from hour to hour; the model takes one value for the day.")
    return first


def _cost_curve(record: Record, periods: int) -> Secant:
    keys = "Production cost curve (MW)", "Production cost curve ($)"
    mw, cost = ([_constant(record, key, point, periods) for point in record.items(key)] for key in keys)
    return secant(record.place, mw, cost)


def _thermal(name: str, record: Record, curve: Secant, periods: int) -> ThermalUnit:
    status = record.number("Initial status (h)", None)
    if status == 0:
        raise CflibError(f"{record.place}: 'Initial status (h)' is 0; it must be positive (on) or negative (off).")
    must_run = record.series("Must run?", periods, False)
    fixed = record.first_day("Commitment status", record.get("Commitment status", None), periods)
    if any(must and given is False for must, given in zip(must_run, fixed, strict=True)):
        raise CflibError(f"{record.place} must run in an hour in which its 'Commitment status' is false.")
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
        min_up_hours=whole_hours(record.number("Minimum uptime (h)", 1)),
        min_down_hours=whole_hours(record.number("Minimum downtime (h)", 1)),
        startup_mw=record.number("Startup limit (MW)", math.inf),
        shutdown_mw=record.number("Shutdown limit (MW)", math.inf),
        initially_on=None if status is None else status > 0,
        initial_hours=None if status is None else int(abs(status)),
        initial_mw=record.number("Initial power (MW)", None),
        must_run=all(must_run),
        fixed_status=tuple(fixed) if any(given is not None for given in fixed) else (),
    )


def _profiled(name: str, record: Record, periods: int) -> ProfiledUnit:
    low, high = record.series("Minimum power (MW)", periods, 0), record.series("Maximum power (MW)", periods)
    return ProfiledUnit(name, low, high, _constant(record, "Cost ($/MW)", record.get("Cost ($/MW)"), periods))
