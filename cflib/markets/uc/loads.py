"""Demand that need not be met, as in UnitCommitment.jl's psload.jl and bus.jl."""

from __future__ import annotations

import pyomo.environ as pyo

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.periods import by_period


def price_sensitive_loads(model: pyo.ConcreteModel, fleet: Fleet) -> None:
    model.served = pyo.Var([load.name for load in fleet.price_sensitive_loads], model.hours)
    for load in fleet.price_sensitive_loads:
        served = [model.served[load.name, t] for t in model.hours]
        for column, mw, revenue in zip(
            served, by_period(load.mw, fleet.hours), by_period(load.revenue, fleet.hours), strict=True
        ):
            column.bounds = 0, mw
            model.costs.append(-revenue * column)
        model.injections.append((load.bus, -1.0, served))


def shedding(model: pyo.ConcreteModel, fleet: Fleet) -> None:
    """By bus if a line has a limit. Otherwise one column a period, which the buses share as they do the demand."""
    if fleet.shed_penalty is None:
        return
    network, penalty = fleet.network, by_period(fleet.shed_penalty, fleet.hours)
    buses = list(network.shares) if network and network.limited else [""]
    model.shed = pyo.Var(buses, model.hours, within=pyo.NonNegativeReals)
    if network and network.limited:
        model.loads = pyo.Var(network.consuming, model.hours)  # an input
        model.shed_limit = pyo.Constraint(list(model.loads), rule=lambda m, bus, t: m.shed[bus, t] <= m.loads[bus, t])
        for index in set(model.shed) - set(model.loads):
            model.shed[index].setub(0)
    elif fleet.storage or fleet.price_sensitive_loads:  # without them, the balance implies it
        model.shed_limit = pyo.Constraint(model.hours, rule=lambda m, t: m.shed["", t] <= m.demand[t])
    model.injections += [(bus, 1.0, [model.shed[bus, t] for t in model.hours]) for bus in buses]
    model.costs += [penalty[t] * model.shed[bus, t] for bus, t in model.shed]
