"""The unit commitment, equations (4) of the paper, stated once in Pyomo. Hours count from 0 here.

The checker and every method work on what this compiles to. A new family of constraints is a function in `FAMILIES`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from cflib.cases.fleet import Fleet, ProfiledUnit
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.uc.commitment import fixed_status, minimum_times, switching
from cflib.markets.uc.output import fixed_costs, initial_ramp, output_limits, profile, ramps

_THERMAL_RULES = switching, minimum_times, fixed_status, output_limits, ramps, initial_ramp, fixed_costs


def balance(model: Any, fleet: Fleet) -> None:
    """(4b)"""
    units = model.unit.values
    model.balance = pyo.Constraint(model.hours, rule=lambda m, t: sum(b.output[t] for b in units()) == m.demand[t])


FAMILIES: list[Callable[[Any, Fleet], None]] = [balance]  # the constraints that join units


def market_model(fleet: Fleet, deadline: Deadline) -> Any:
    """The model with the demand as a variable, and without the bids. Each unit has a block, `model.unit[name]`."""
    model = pyo.ConcreteModel()
    model.hours = hours = range(fleet.hours)
    model.limits_first_start = fleet.limits_first_start
    model.demand = pyo.Var(hours)
    model.unit = pyo.Block(fleet.names)
    for block, unit in zip(model.unit.values(), fleet.units, strict=True):
        if deadline.passed:
            raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")
        _variables(block, hours)
        if isinstance(unit, ProfiledUnit):
            profile(block, unit, hours)
        else:
            for rule in _THERMAL_RULES:
                rule(block, unit, hours)
    for family in FAMILIES:
        family(model, fleet)
    model.cost = pyo.Objective(expr=sum(block.cost for block in model.unit.values()))
    return model


def _variables(b: Any, hours: range) -> None:
    b.output = pyo.Var(hours, within=pyo.NonNegativeReals)
    b.on = pyo.Var(hours, within=pyo.Binary)
    b.start = pyo.Var(hours, bounds=(0, 1))  # whole whenever `on` is, and twice as fast to solve if not declared so
    b.stop = pyo.Var(hours, bounds=(0, 1))
    b.cost = 0.0
