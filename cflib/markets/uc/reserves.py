"""Spinning reserves: (68) of Knueven, Ostrowski and Watson (2020), and pglib-uc's (3)."""

from __future__ import annotations

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import RelationalExpression

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit


def held_reserve(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    """`b.reach` is the output plus all the reserve that the unit holds. Its limits and ramps bound that."""
    names = [reserve.name for reserve in b.model().fleet.reserves if unit.name in reserve.units]
    b.reserve = pyo.Var(names, hours, bounds=lambda _, name, t: (0, unit.limits(t)[1] - unit.limits(t)[0]))
    b.reach = [sum((b.reserve[name, t] for name in names), b.output[t]) for t in hours]
    b.holds_reserve = bool(names)


def reserves(model: pyo.ConcreteModel, fleet: Fleet) -> None:
    by_name = {reserve.name: reserve for reserve in fleet.reserves}
    priced = {name: reserve.penalty for name, reserve in by_name.items() if reserve.penalty is not None}
    model.reserves = pyo.Var(list(by_name), model.hours)  # an input
    model.shortfall = pyo.Var(list(priced), model.hours, within=pyo.NonNegativeReals)

    def requirement(m: pyo.ConcreteModel, name: str, t: int) -> RelationalExpression:
        held = sum(m.unit[unit].reserve[name, t] for unit in dict.fromkeys(by_name[name].units))
        return held + (m.shortfall[name, t] if name in priced else 0) - m.reserves[name, t] >= 0

    model.reserve_requirement = pyo.Constraint(list(by_name), model.hours, rule=requirement)
    model.costs += [priced[name] * model.shortfall[name, t] for name, t in model.shortfall]
