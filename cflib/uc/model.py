"""The unit-commitment market, stated once. The checker, the master problem and the subproblems all compile from here.

The schedules and costs are those of the paper's equations. The output and ramp rows are written in the tighter forms
of Morales-España, Latorre and Ramos (2013) and Damcı-Kurt et al. (2016), which give start-up and shut-down their own
limits and leave the solver less to branch on.
"""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.uc.case import Fleet, ProfiledUnit, ThermalUnit


def market_model(fleet: Fleet, deadline: Deadline) -> Any:
    """The model with demand as a free variable, for the caller to fix or to move. Hours count from 0 here."""
    model = pyo.ConcreteModel()
    hours = range(fleet.hours)
    model.demand = pyo.Var(hours, within=pyo.NonNegativeReals)
    model.unit = pyo.Block(range(len(fleet.units)))
    blocks = list(model.unit.values())
    for block, unit in zip(blocks, fleet.units, strict=True):
        if deadline.passed:
            raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")
        _variables(block, hours)
        if isinstance(unit, ProfiledUnit):
            _profile(block, unit, hours)
            continue
        for state in (_switching, _minimum_times, _fixed_status, _output_limits, _ramps, _initial_ramp, _cost):
            state(block, unit, hours)
    model.balance = pyo.Constraint(hours, rule=lambda _, t: sum(b.output[t] for b in blocks) == model.demand[t])
    model.cost = pyo.Objective(expr=sum(block.cost for block in blocks))
    return model


def _variables(b: Any, hours: range) -> None:
    b.output = pyo.Var(hours, within=pyo.NonNegativeReals)
    b.on = pyo.Var(hours, within=pyo.Binary)
    b.start = pyo.Var(hours, bounds=(0, 1))  # whole whenever `on` is, and twice as fast to solve if not declared so
    b.stop = pyo.Var(hours, bounds=(0, 1))


def _profile(b: Any, unit: ProfiledUnit, hours: range) -> None:
    for t in hours:
        b.output[t].bounds = unit.min_mw[t], unit.max_mw[t]
        b.on[t].setlb(1)
        b.start[t].setub(0)
        b.stop[t].setub(0)
    b.cost = pyo.Expression(expr=sum(unit.bid * b.output[t] for t in hours))


def _cost(b: Any, unit: ThermalUnit, hours: range) -> None:
    running = sum(unit.bid * b.output[t] + unit.no_load_cost * b.on[t] for t in hours)
    switching = sum(unit.startup_cost * b.start[t] + unit.shutdown_cost * b.stop[t] for t in hours)
    b.cost = pyo.Expression(expr=running + switching)


def _switching(b: Any, unit: ThermalUnit, hours: range) -> None:
    b.logic = pyo.Constraint(hours[1:], rule=lambda _, t: b.on[t] - b.on[t - 1] == b.start[t] - b.stop[t])
    if unit.initially_on is None:
        b.start[0].setub(0)
        b.stop[0].setub(0)
    else:
        b.first_logic = pyo.Constraint(expr=b.on[0] - int(unit.initially_on) == b.start[0] - b.stop[0])


def _minimum_times(b: Any, unit: ThermalUnit, hours: range) -> None:
    def last(count: int, t: int) -> range:
        return range(max(t - max(count, 1) + 1, 0), t + 1)

    up, down = unit.min_up_hours, unit.min_down_hours
    b.min_up = pyo.Constraint(hours, rule=lambda _, t: sum(b.start[s] for s in last(up, t)) <= b.on[t])
    b.min_down = pyo.Constraint(hours, rule=lambda _, t: sum(b.stop[s] for s in last(down, t)) <= 1 - b.on[t])
    if unit.initial_hours is not None:
        left = max((up if unit.initially_on else down) - unit.initial_hours, 0)
        b.initial_time = pyo.Constraint(hours[:left], rule=lambda _, t: b.on[t] == int(bool(unit.initially_on)))


def _fixed_status(b: Any, unit: ThermalUnit, hours: range) -> None:
    statuses = (True,) * len(hours) if unit.must_run else unit.fixed_status
    fixed = {t: int(status) for t, status in enumerate(statuses) if status is not None}
    b.status = pyo.Constraint(list(fixed), rule=lambda _, t: b.on[t] == fixed[t])


def _output_limits(b: Any, unit: ThermalUnit, hours: range) -> None:
    for t in hours:
        b.output[t].setub(unit.max_mw)
    b.min_output = pyo.Constraint(hours, rule=lambda _, t: b.output[t] >= unit.min_mw * b.on[t])
    b.max_output = pyo.Constraint(hours, rule=lambda _, t: b.output[t] <= unit.max_mw * b.on[t])
    b.switch_limit = pyo.ConstraintList()
    for t in hours:
        from_known_output = t > 0 or unit.initial_mw is not None
        at_start = max(unit.max_mw - unit.start_limit_mw, 0) if from_known_output else 0
        at_stop = max(unit.max_mw - unit.stop_limit_mw, 0) if t + 1 in hours else 0
        stop = b.stop[t + 1] if at_stop else 0
        if unit.min_up_hours > 1:  # it cannot start and stop around one hour, so one row holds both limits
            cuts = {(at_start, at_stop)}
        else:
            cuts = {(at_start, max(at_stop - at_start, 0)), (max(at_start - at_stop, 0), at_stop)}
        for start_cut, stop_cut in sorted(cuts - {(0, 0)}):
            b.switch_limit.add(b.output[t] <= unit.max_mw * b.on[t] - start_cut * b.start[t] - stop_cut * stop)


def _ramps(b: Any, unit: ThermalUnit, hours: range) -> None:
    def step(to: int, since: int, switch: Any, ramp: float, switch_limit: float) -> Any:
        low = unit.min_mw
        if ramp >= unit.max_mw - low:
            return pyo.Constraint.Skip
        allowed = (ramp + low) * b.on[to] - low * b.on[since] + (min(switch_limit, unit.max_mw) - low - ramp) * switch
        return b.output[to] - b.output[since] <= allowed

    up, down = (unit.ramp_up_mw, unit.start_limit_mw), (unit.ramp_down_mw, unit.stop_limit_mw)
    b.ramp_up = pyo.Constraint(hours[1:], rule=lambda _, t: step(t, t - 1, b.start[t], *up))
    b.ramp_down = pyo.Constraint(hours[1:], rule=lambda _, t: step(t - 1, t, b.stop[t], *down))


def _initial_ramp(b: Any, unit: ThermalUnit, hours: range) -> None:
    if unit.initial_mw is None or not unit.initially_on:
        return
    b.initial_ramp = pyo.ConstraintList()
    b.initial_ramp.add(b.output[0] <= min(unit.initial_mw + unit.ramp_up_mw, unit.max_mw) * b.on[0])
    b.initial_ramp.add(b.output[0] >= max(unit.initial_mw - unit.ramp_down_mw, 0) * b.on[0])
    if unit.initial_mw > unit.stop_limit_mw:
        b.initial_ramp.add(b.on[0] == 1)


def paper_constraint_count(fleet: Fleet) -> int:
    """The size of the model as the paper's table of test cases counts it.

    A balance per hour; per unit two output limits and one start-or-stop row per hour, and two ramps and one logic row
    between hours; and a row per hour for each minimum time above one hour.
    """
    thermal = [unit for unit in fleet.units if isinstance(unit, ThermalUnit)]
    minimum_times = sum((unit.min_up_hours > 1) + (unit.min_down_hours > 1) for unit in thermal)
    return fleet.hours * (1 + minimum_times) + len(thermal) * (3 * fleet.hours + 3 * (fleet.hours - 1))
