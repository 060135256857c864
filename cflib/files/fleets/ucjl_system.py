"""The reserves, storage, price-sensitive loads and network of a UnitCommitment.jl file."""

from __future__ import annotations

import math

import numpy as np

from cflib.errors import CflibError
from cflib.files.fleets.records import USE_SIMPLE, Record, compact
from cflib.markets.uc.case.network import Line, Network, bridges
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage

_STORAGE = {  # a field, its key, and its default if it has one
    "max_mwh": ("Maximum level (MWh)",),
    "min_mwh": ("Minimum level (MWh)", 0),
    "max_charge_mw": ("Maximum charge rate (MW)",),
    "min_charge_mw": ("Minimum charge rate (MW)", 0),
    "max_discharge_mw": ("Maximum discharge rate (MW)",),
    "min_discharge_mw": ("Minimum discharge rate (MW)", 0),
    "charge_cost": ("Charge cost ($/MW)",),
    "discharge_cost": ("Discharge cost ($/MW)",),
    "charge_efficiency": ("Charge efficiency", 1),
    "discharge_efficiency": ("Discharge efficiency", 1),
    "loss": ("Loss factor", 0),
    "simultaneous": ("Allow simultaneous charging and discharging", True),
}


def read_reserves(file: Record, thermal: dict[str, Record], periods: int, all_provide: bool) -> tuple[Reserve, ...]:
    section = Record(f"{file.place}: 'Reserves'", file.get("Reserves", {}), whole=True)
    if "Spinning (MW)" in section.content:  # before version 0.3
        mw = section.varying("Spinning (MW)", periods)
        for key in sorted(section.unread()):
            raise CflibError(f"{section.place} holds {key!r}; cflib models only spinning reserves. {USE_SIMPLE}")
        units = (name for name, record in thermal.items() if record.get("Provides spinning reserves?", all_provide))
        return (Reserve("r1", mw, tuple(units)),)
    records = file.members("Reserves", {})
    eligible = {unit: list(map(str, record.items("Reserve eligibility", []))) for unit, record in thermal.items()}
    for unit, names in eligible.items():
        for name in sorted(set(names) - records.keys()):
            raise CflibError(
                f"{thermal[unit].place} is eligible for {name!r}, which is not one of the file's reserves."
            )
    reserves = []
    for name, record in records.items():
        if (kind := str(record.get("Type")).casefold()) != "spinning":
            raise CflibError(f"{record.place} is a {kind} reserve; cflib models only spinning ones. {USE_SIMPLE}")
        penalty = record.number("Shortfall penalty ($/MW)", -1)
        providers = tuple(unit for unit, names in eligible.items() if name in names)
        reserves.append(
            Reserve(name, record.varying("Amount (MW)", periods), providers, None if penalty < 0 else penalty)
        )
    return tuple(reserves)


def read_storage(name: str, record: Record, periods: int) -> Storage:
    return Storage(
        name,
        initial_mwh=record.number("Initial level (MWh)", 0.0),
        end_min_mwh=record.number("Last period minimum level (MWh)", 0.0),
        end_max_mwh=record.number("Last period maximum level (MWh)", math.inf),
        **{field: record.varying(str(key), periods, *default) for field, (key, *default) in _STORAGE.items()},
    )


def read_price_sensitive_load(name: str, record: Record, periods: int) -> PriceSensitiveLoad:
    return PriceSensitiveLoad(name, record.varying("Demand (MW)", periods), record.varying("Revenue ($/MW)", periods))


def read_network(
    file: Record, records: dict[str, Record], loads: dict[str, tuple[float, ...]]
) -> tuple[Network, list[str]]:
    """The network, and the outages that it leaves out because they would split it."""
    loaded = {bus: load for bus, load in loads.items() if any(load)} or loads
    mw = np.array(list(loaded.values()))
    total, usual = mw.sum(axis=0), np.abs(mw).sum(axis=1, keepdims=True) + (not mw.any())
    if mw[:, total == 0].any():
        raise CflibError(f"{file.place}: the loads of some hour cancel, so they are no shares of a demand.")
    shares = np.divide(mw, total, out=np.tile(usual / usual.sum(), len(total)), where=total != 0)
    lines = tuple(_line(name, record, len(total)) for name, record in records.items())
    outages = dict.fromkeys(name for record in file.members("Contingencies", {}).values() for name in _outage(record))
    splitting = bridges(tuple(loads), lines) if lines else set()
    by_bus = {bus: compact(tuple(share)) for bus, share in zip(loaded, shares.tolist(), strict=True)}
    network = Network(tuple(loads), by_bus, lines, tuple(name for name in outages if name not in splitting))
    return network, [name for name in outages if name in splitting]


def _line(name: str, record: Record, periods: int) -> Line:
    return Line(
        name,
        str(record.get("Source bus")),
        str(record.get("Target bus")),
        record.number("Susceptance (S)"),
        record.varying("Normal flow limit (MW)", periods, None),
        record.varying("Emergency flow limit (MW)", periods, None),
        record.varying("Flow limit penalty ($/MW)", periods, 5000.0),
    )


def _outage(record: Record) -> list[str]:
    lines = record.items("Affected lines", [])
    if len(lines) > 1 or record.items("Affected units", []) or record.items("Affected generators", []):
        raise CflibError(
            f"{record.place}: cflib models the loss of one line, not of several or of a unit. {USE_SIMPLE}"
        )
    return list(map(str, lines))
