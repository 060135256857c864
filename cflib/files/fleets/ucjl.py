"""Fleets in the JSON format of UnitCommitment.jl, versions 0.2 to 0.4. Its costs and ramps are per step."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.files.fleets.records import Record, first_day, model_notes, period_count, unknown_fields_note
from cflib.files.fleets.ucjl_size import check_file_size
from cflib.files.fleets.ucjl_system import read_network, read_price_sensitive_load, read_reserves, read_storage
from cflib.files.fleets.ucjl_units import (
    is_thermal,
    profiled_unit,
    straight_cost,
    thermal_unit,
    whole_profiled_unit,
    whole_thermal_unit,
)
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.rates import per_hour
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.wording import listing

VERSIONS = ("0.2", "0.3", "0.4")
_SECTIONS = {
    "Reserves": "reserves",
    "Transmission lines": "transmission network",
    "Contingencies": "contingencies",
    "Storage units": "storage",
    "Price-sensitive loads": "price-sensitive loads",
    "Power balance penalty ($/MW)": "penalty for imbalance (demand must be met)",
}
_PER_STEP = "units", "reserves", "storage", "price_sensitive_loads", "shed_penalty", "network"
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
    """UnitCommitment.jl's market; or the simple one of the first day, with notes on what it leaves out."""
    file = Record(name, document, whole)
    parameters = Record(f"{name}: 'Parameters'", file.get("Parameters"), whole)
    periods, minutes = _horizon(parameters)
    file.day = first_day(minutes)
    generators, buses = file.members("Generators"), file.members("Buses")
    if not buses:
        raise CflibError(f"{name} has no buses, and so no demand.")
    if whole:
        check_file_size(file, periods)
    loads = {bus: record.series("Load (MW)", periods) for bus, record in buses.items()}
    demand = np.sum(list(loads.values()), axis=0)
    shares = {bus: float(sum(load) / demand.sum()) for bus, load in loads.items() if any(load) and demand.any()}
    parts = (
        _whole(file, parameters, generators, loads, minutes)
        if whole
        else _simple(file, parameters, generators, periods, minutes)
    )
    hourly = {key: per_hour(part, minutes) if key in _PER_STEP else part for key, part in parts.items()}
    return Fleet(name, demand_mw=tuple(demand.tolist()), bus_shares=shares, step_minutes=minutes, **hourly)


def _simple(
    file: Record, parameters: Record, generators: dict[str, Record], periods: int, minutes: int
) -> dict[str, Any]:
    units: list[ThermalUnit | ProfiledUnit] = []
    curved = staged = 0
    for unit, record in generators.items():
        if is_thermal(record):
            curve = straight_cost(record, periods)
            units.append(thermal_unit(unit, record, curve, periods, 60 // minutes))
            curved += curve.curved
            staged += len(record.items("Startup costs ($)", [])) > 1
        else:
            units.append(profiled_unit(unit, record, periods))
    unread = set().union(*(record.unread() for record in (file, parameters, *generators.values()))) - _IMMATERIAL
    notes = model_notes(periods, curved, staged, sorted(_SECTIONS.get(key, repr(key)) for key in unread), minutes)
    return {"units": tuple(units), "notes": notes}


def _whole(
    file: Record, parameters: Record, generators: dict[str, Record], loads: dict[str, tuple[float, ...]], minutes: int
) -> dict[str, Any]:
    periods, only_bus = len(next(iter(loads.values()))), list(loads) if len(loads) == 1 else []

    def placed(part: Any, record: Record) -> Any:
        return replace(part, bus=str(record.get("Bus", *only_bus)))

    units, mended = [], dict[str, list[str]]()
    for name, record in generators.items():
        if is_thermal(record):
            unit, repairs = whole_thermal_unit(name, record, periods, 60 // minutes)
            units.append(placed(unit, record))
            for what in repairs:
                mended.setdefault(what, []).append(name)
        else:
            units.append(placed(whole_profiled_unit(name, record, periods), record))
    stores, bidders, lines = (
        file.members(key, {}) for key in ("Storage units", "Price-sensitive loads", "Transmission lines")
    )
    network, passed_over = read_network(file, lines, loads)
    thermal = {name: record for name, record in generators.items() if is_thermal(record)}
    parts = {
        "reserves": read_reserves(file, thermal, periods, all_provide="Version" not in parameters.content),
        "storage": tuple(placed(read_storage(name, record, periods), record) for name, record in stores.items()),
        "price_sensitive_loads": tuple(
            placed(read_price_sensitive_load(name, record, periods), record) for name, record in bidders.items()
        ),
        "shed_penalty": parameters.varying("Power balance penalty ($/MW)", periods, 1000.0),
    }
    records = file, parameters, *generators.values(), *stores.values(), *bidders.values(), *lines.values()
    unread = set().union(*(record.unread() for record in records)) - _IMMATERIAL - {"Reactance (ohms)"}
    notes = [f"As in UnitCommitment.jl, {what}: {listing(names)}." for what, names in mended.items()]
    notes += [f"The outages of {listing(passed_over)} would split the network, and are passed over."] * bool(
        passed_over
    )
    if (weight := parameters.number("Scenario weight", 1)) != 1:
        notes.append(f"The file is one scenario, of weight {weight:g}. It is solved on its own, as if it were certain.")
    notes += unknown_fields_note(unread, "UnitCommitment.jl")
    market = {"formulation": "UnitCommitment.jl", "network": network}
    return parts | market | {"units": tuple(units), "notes": tuple(notes)}


def _horizon(parameters: Record) -> tuple[int, int]:
    """The number of periods, and the minutes of each."""
    version = str(parameters.get("Version", VERSIONS[0]))
    if ".".join(version.split(".")[:2]) not in VERSIONS:
        raise CflibError(f"{parameters.place} gives format version {version}; cflib reads {', '.join(VERSIONS)}.")
    if (step := parameters.number("Time step (min)", 60)) < 1 or step % 1 or 60 % step:
        raise CflibError(f"{parameters.place} gives steps of {step:g} minutes; a step must divide an hour.")
    keys = [("Time horizon (h)", 60), ("Time (h)", 60), ("Time horizon (min)", 1)]
    for key, minutes in keys[::-1] if parameters.whole else keys:  # UnitCommitment.jl looks for the last one first
        if (length := parameters.number(key, None)) is not None:
            return period_count(parameters, length * minutes / step), int(step)
    raise CflibError(f"{parameters.place} lacks 'Time horizon (h)'.")
