"""A fleet with half the step and each period twice: as objects, as a UnitCommitment.jl file and as a table of units.

The two markets cost the same, also with a question enforced in both halves of its periods, if only the commitments join
periods. For the first halves of a fine schedule make a coarse one, so do the second halves, and it costs their mean.
That takes times in whole periods, and no ramps, start-up or shut-down limits, cold starts or storage. A store may stay
where every commitment is fixed, if it has no loss, no modes and steady level limits: the dispatch is then linear.
"""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd

import cflib
from cflib.markets.uc.case.network import Network
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from tests.methods.fleet_draws import PARTS, times
from tests.oracles.whole_uc import at

ROUTES = "objects", "file", "table"
_LINEAR_STORE = {"loss": 0.0, "min_charge_mw": 0.0, "min_discharge_mw": 0.0, "simultaneous": 1.0}
_TABLE_COLUMNS = (
    *("name", "min_mw", "max_mw", "bid", "no_load_cost", "startup_cost", "shutdown_cost"),
    *("min_up_hours", "min_down_hours"),
)


def halvable(fleet, route, commitment):
    """The fleet without what halving would change, or the route cannot state. With a store, the commitment is fixed."""
    minutes = fleet.step_minutes if fleet.step_minutes in (30, 60) or route != "file" else 60
    minutes += minutes % 2
    storage = tuple(
        replace(store, **_LINEAR_STORE, min_mwh=np.min(store.min_mwh), max_mwh=np.max(store.max_mwh))
        for store in fleet.storage
        if route != "table"
    )

    def whole(hours, least):
        return max(round(hours * 60 / fleet.step_minutes), least) * minutes / 60

    units = []
    for unit in fleet.units:
        if isinstance(unit, ThermalUnit):
            unit = replace(
                unit,
                **dict.fromkeys(("ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw"), math.inf),
                cold_starts=(),
                min_up_hours=whole(unit.min_up_hours, 1),
                min_down_hours=whole(unit.min_down_hours, 1),
                initial_hours=None if unit.initial_hours is None else whole(unit.initial_hours, 1),
                fixed_status=tuple(map(bool, commitment[unit.name])) if storage else unit.fixed_status,
            )
        units.append(unit)
    fleet = replace(fleet, units=tuple(units), storage=storage, step_minutes=minutes, stamps=())
    return {"objects": fleet, "file": _for_a_file(fleet), "table": _for_a_table(fleet)}[route]


def _for_a_file(fleet):
    """There, shedding and overloads always have a penalty, stops cost nothing, and an initial state has a length."""
    units = tuple(
        replace(unit, shutdown_cost=0.0, initial_hours=None if unit.initially_on is None else unit.initial_hours or 9)
        if isinstance(unit, ThermalUnit)
        else unit
        for unit in fleet.units
    )
    network = fleet.network
    if network:
        lines = tuple(replace(line, penalty=500.0) if line.penalty is None else line for line in network.lines)
        network = replace(network, lines=lines)
    return replace(fleet, units=units, network=network, shed_penalty=fleet.shed_penalty or 300.0)


def _for_a_table(fleet):
    thermal = [unit for unit in fleet.units if isinstance(unit, ThermalUnit)]
    units = tuple(ThermalUnit(**{name: getattr(unit, name) for name in _TABLE_COLUMNS}) for unit in thermal)
    return type(fleet)(fleet.name, units, fleet.demand_mw, step_minutes=fleet.step_minutes)


def halved(fleet):
    return replace(_repeated(fleet), step_minutes=fleet.step_minutes // 2)


def halved_question(question):
    return [replace(each, hours=[2 * hour - half for hour in each.hours for half in (1, 0)]) for each in question]


def _repeated(part):
    def twice(series):
        return tuple(value for value in series for _ in range(2)) if isinstance(series, tuple) else series

    by_period = {*getattr(part, "RANGES", ()), "demand_mw", "shed_penalty", "fixed_status", "extra_cost"}
    by_period |= {"min_mw", "max_mw"}
    changes = {}
    for name, value in vars(part).items():
        if name in by_period or (name == "curves" and len(value) > 1):
            changes[name] = twice(value)
        elif name == "shares":
            changes[name] = {bus: twice(share) for bus, share in value.items()}
        elif isinstance(value, Network):
            changes[name] = _repeated(value)
        elif name in PARTS and value and not isinstance(value[0], str):
            changes[name] = tuple(map(_repeated, value))
    return replace(part, **changes)


def read_back(fleet, route, folder):
    """What cflib makes of the fleet once it is written out."""
    if route == "file":
        (folder / "fleet.json").write_text(json.dumps(_document(fleet)))
        return cflib.load(folder / "fleet.json")
    if route == "table":
        rows = [[getattr(unit, name) for name in _TABLE_COLUMNS] for unit in fleet.units]
        pd.DataFrame(rows, columns=_TABLE_COLUMNS).to_csv(folder / "units.csv", index=False)
        stamps = pd.date_range("2024-01-01", periods=fleet.hours, freq=f"{fleet.step_minutes}min")
        return cflib.load(folder / "units.csv").with_demand(pd.Series(fleet.demand_mw, stamps))
    return fleet


def _document(fleet):
    """Its costs are per step."""
    step, network = fleet.step_minutes / 60, fleet.network or Network(("a",), {"a": 1.0})
    return {
        "Parameters": {
            "Version": "0.4",
            "Time horizon (min)": fleet.hours * fleet.step_minutes,
            "Time step (min)": fleet.step_minutes,
            "Power balance penalty ($/MW)": times(fleet.shed_penalty, step),
        },
        "Buses": {
            bus: {"Load (MW)": np.multiply(network.shares.get(bus, 0.0), fleet.demand_mw).tolist()}
            for bus in network.buses
        },
        "Generators": {unit.name: _generator(fleet, unit) | {"Bus": unit.bus or "a"} for unit in fleet.units},
        "Reserves": {
            reserve.name: {
                "Type": "spinning",
                "Amount (MW)": reserve.mw,
                "Shortfall penalty ($/MW)": -1 if reserve.penalty is None else reserve.penalty * step,
            }
            for reserve in fleet.reserves
        },
        "Price-sensitive loads": {
            load.name: {"Bus": load.bus or "a", "Demand (MW)": load.mw, "Revenue ($/MW)": times(load.revenue, step)}
            for load in fleet.price_sensitive_loads
        },
        "Storage units": {store.name: _store(store, step) for store in fleet.storage},
        "Transmission lines": {
            line.name: {
                "Source bus": line.from_bus,
                "Target bus": line.to_bus,
                "Susceptance (S)": line.susceptance,
                "Normal flow limit (MW)": line.rating_mw,
                "Emergency flow limit (MW)": line.emergency_mw,
                "Flow limit penalty ($/MW)": times(line.penalty, step),
            }
            for line in network.lines
        },
        "Contingencies": {f"loss of {name}": {"Affected lines": [name]} for name in network.outages},
    }


def _generator(fleet, unit):
    step, periods = fleet.step_minutes / 60, range(fleet.hours)
    if isinstance(unit, ProfiledUnit):
        return {
            "Type": "Profiled",
            "Minimum power (MW)": unit.min_mw,
            "Maximum power (MW)": unit.max_mw,
            "Cost ($/MW)": [(unit.bid + at(unit.extra_cost, t)) * step for t in periods],
        }
    curves = [unit.curve(t) or ((unit.min_mw, 0.0), (unit.max_mw, 0.0)) for t in periods]
    points = [[curve[min(point, len(curve) - 1)] for curve in curves] for point in range(max(map(len, curves)))]
    sign = 1 if unit.initially_on else -1
    return {
        "Production cost curve (MW)": [[mw for mw, _ in point] for point in points],
        "Production cost curve ($)": [
            [(unit.no_load_cost + unit.bid * mw + cost) * step for mw, cost in point] for point in points
        ],
        "Startup costs ($)": [unit.startup_cost],
        "Minimum uptime (h)": unit.min_up_hours,
        "Minimum downtime (h)": unit.min_down_hours,
        "Initial status (h)": None if unit.initially_on is None else sign * unit.initial_hours,
        "Initial power (MW)": unit.initial_mw,
        "Must run?": unit.must_run,
        "Commitment status": unit.fixed_status or None,
        "Reserve eligibility": [reserve.name for reserve in fleet.reserves if unit.name in reserve.units],
    }


def _store(store, step):
    return {
        "Bus": store.bus or "a",
        "Minimum level (MWh)": store.min_mwh,
        "Maximum level (MWh)": store.max_mwh,
        "Maximum charge rate (MW)": store.max_charge_mw,
        "Maximum discharge rate (MW)": store.max_discharge_mw,
        "Charge cost ($/MW)": times(store.charge_cost, step),
        "Discharge cost ($/MW)": times(store.discharge_cost, step),
        "Charge efficiency": store.charge_efficiency,
        "Discharge efficiency": store.discharge_efficiency,
        "Initial level (MWh)": store.initial_mwh,
        "Last period minimum level (MWh)": store.end_min_mwh,
        "Last period maximum level (MWh)": None if store.end_max_mwh == math.inf else store.end_max_mwh,
    }
