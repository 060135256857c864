"""Storage, as in UnitCommitment.jl's storage.jl."""

from __future__ import annotations

import math

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import RelationalExpression

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.periods import by_period
from cflib.markets.uc.case.resources import Storage
from cflib.types import Floats


def storage(model: pyo.ConcreteModel, fleet: Fleet) -> None:
    model.store = pyo.Block([store.name for store in fleet.storage])
    for store in fleet.storage:
        b, data = model.store[store.name], {what: by_period(getattr(store, what), fleet.hours) for what in store.RANGES}
        _levels(b, store, data, model.hours, fleet.clock.step_hours)
        _modes(b, data, model.hours)
        model.injections += [(store.bus, 1.0, list(b.discharge.values())), (store.bus, -1.0, list(b.charge.values()))]
        model.costs += [data["charge_cost"][t] * b.charge[t] for t in model.hours]
        model.costs += [data["discharge_cost"][t] * b.discharge[t] for t in model.hours]


def _levels(b: BlockData, store: Storage, data: dict[str, Floats], hours: range, step: float) -> None:
    def carried_over(_: BlockData, t: int) -> RelationalExpression:
        kept = (1 - data["loss"][t]) * (b.level[t - 1] if t else store.initial_mwh)
        gained = data["charge_efficiency"][t] * b.charge[t] - b.discharge[t] / data["discharge_efficiency"][t]
        return b.level[t] == kept + step * gained

    b.charge = pyo.Var(hours, bounds=lambda _, t: (0, data["max_charge_mw"][t]))
    b.discharge = pyo.Var(hours, bounds=lambda _, t: (0, data["max_discharge_mw"][t]))
    b.level = pyo.Var(hours, bounds=lambda _, t: (data["min_mwh"][t], data["max_mwh"][t]))
    b.stored_energy = pyo.Constraint(hours, rule=carried_over)
    if store.end_min_mwh > 0 or store.end_max_mwh < math.inf:
        b.end_level = pyo.Constraint(hours[-1:], rule=lambda _, t: (store.end_min_mwh, b.level[t], store.end_max_mwh))


def _modes(b: BlockData, data: dict[str, Floats], hours: range) -> None:
    """Binary columns, only in the periods that have a minimum rate or forbid charging while discharging."""
    one_way = [t for t in hours if not data["simultaneous"][t]]
    b.storage_rate = pyo.Constraint(pyo.Any)
    for way, mode in (("charge", "charging"), ("discharge", "discharging")):
        mw, least, most = b.component(way), data[f"min_{way}_mw"], data[f"max_{way}_mw"]
        b.add_component(mode, on := pyo.Var([t for t in hours if least[t] or t in one_way], within=pyo.Binary))
        for t in on:
            b.storage_rate[way, "max", t] = mw[t] <= most[t] * on[t]
            if least[t]:
                b.storage_rate[way, "min", t] = mw[t] >= least[t] * on[t]
    b.one_way = pyo.Constraint(one_way, rule=lambda _, t: b.charging[t] + b.discharging[t] <= 1)
