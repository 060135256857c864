"""The unit commitment, equations (4) of the paper, stated once in Pyomo. Periods count from 0 here.

The checker and every method work on what this compiles to. A new family of constraints is a function in `FAMILIES`.
It may add terms in $/h to `model.costs`, and to `model.injections` a bus, a sign and a variable for each period.
The rules of a unit get its costs and ramps per period, and its times in periods.
"""

from __future__ import annotations

from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ProfiledUnit
from cflib.markets.uc.commitment import fixed_status, minimum_times, switching
from cflib.markets.uc.costs import cost_curve, fixed_costs
from cflib.markets.uc.loads import price_sensitive_loads, shedding
from cflib.markets.uc.network import overflows
from cflib.markets.uc.output import initial_ramp, output_limits, profile, ramps
from cflib.markets.uc.reserves import held_reserve, reserves
from cflib.markets.uc.startups import cold_starts
from cflib.markets.uc.storage import storage

_THERMAL_RULES = (
    *(switching, minimum_times, fixed_status),
    *(held_reserve, output_limits, ramps, initial_ramp),
    *(fixed_costs, cost_curve, cold_starts),
)


def balance(model: pyo.ConcreteModel, fleet: Fleet) -> None:
    """(4b)"""
    model.balance = pyo.Constraint(
        model.hours, rule=lambda m, t: sum(sign * mw[t] for _, sign, mw in m.injections) == m.demand[t]
    )


# The constraints that join units. Those that inject power come before the balance.
FAMILIES: list[Callable[[pyo.ConcreteModel, Fleet], None]] = [
    reserves,
    storage,
    price_sensitive_loads,
    shedding,
    overflows,
    balance,
]


def market_model(fleet: Fleet, deadline: Deadline) -> pyo.ConcreteModel:
    """The model with the demand as a variable, and without the bids. Each unit has a block, `model.unit[name]`."""
    model = pyo.ConcreteModel()
    model.hours = hours = range(fleet.hours)
    model.fleet, model.costs, model.injections = fleet, [], []
    model.demand = pyo.Var(hours)
    model.unit = pyo.Block(fleet.names)
    for block, unit in zip(model.unit.values(), fleet.period_units, strict=True):
        _keep(deadline, fleet)
        _variables(block, hours)
        model.injections.append((unit.bus, 1.0, list(block.output.values())))
        if isinstance(unit, ProfiledUnit):
            profile(block, unit, hours)
        else:
            for rule in _THERMAL_RULES:
                rule(block, unit, hours)
    for family in FAMILIES:
        _keep(deadline, fleet)
        family(model, fleet)
    of_units = sum(block.cost for block in model.unit.values())
    model.cost = pyo.Objective(expr=of_units + fleet.clock.step_hours * sum(model.costs))
    return model


def _keep(deadline: Deadline, fleet: Fleet) -> None:
    if deadline.passed:
        raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")


def _variables(b: BlockData, hours: range) -> None:
    b.output = pyo.Var(hours, within=pyo.NonNegativeReals)
    b.on = pyo.Var(hours, within=pyo.Binary)
    b.start = pyo.Var(hours, bounds=(0, 1))  # whole whenever `on` is, and twice as fast to solve if not declared so
    b.stop = pyo.Var(hours, bounds=(0, 1))
    b.cost = 0.0
