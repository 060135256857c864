"""What units make: the output limits (4c), the ramps (4d) and the cost (4a), in the paper's numbering.

The schedules and costs are the paper's. The rows are the tighter ones of Morales-España, Latorre and Ramos (2013) and
Damcı-Kurt et al. (2016), which give start-up and shut-down their own limits and leave the solver less to branch on.
"""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from cflib.cases.fleet import ProfiledUnit, ThermalUnit


def output_limits(b: Any, unit: ThermalUnit, hours: range) -> None:
    for t in hours:
        b.output[t].setub(unit.max_mw)
    b.min_output = pyo.Constraint(hours, rule=lambda _, t: b.output[t] >= unit.min_mw * b.on[t])
    b.max_output = pyo.Constraint(hours, rule=lambda _, t: b.output[t] <= unit.max_mw * b.on[t])
    b.switch_limit = pyo.ConstraintList()
    for t in hours:
        from_known_output = t > 0 or unit.initial_mw is not None or b.model().limits_first_start
        at_start = max(unit.max_mw - unit.start_limit_mw, 0) if from_known_output else 0
        at_stop = max(unit.max_mw - unit.stop_limit_mw, 0) if t + 1 in hours else 0
        stop = b.stop[t + 1] if at_stop else 0
        if unit.min_up_hours > 1:  # it cannot start and stop around one hour, so one row holds both limits
            cuts = {(at_start, at_stop)}
        else:
            cuts = {(at_start, max(at_stop - at_start, 0)), (max(at_start - at_stop, 0), at_stop)}
        for start_cut, stop_cut in sorted(cuts - {(0, 0)}):
            b.switch_limit.add(b.output[t] <= unit.max_mw * b.on[t] - start_cut * b.start[t] - stop_cut * stop)


def ramps(b: Any, unit: ThermalUnit, hours: range) -> None:
    def step(to: int, since: int, switch: Any, ramp: float, switch_limit: float) -> Any:
        low = unit.min_mw
        if ramp >= unit.max_mw - low:
            return pyo.Constraint.Skip
        allowed = (ramp + low) * b.on[to] - low * b.on[since] + (min(switch_limit, unit.max_mw) - low - ramp) * switch
        return b.output[to] - b.output[since] <= allowed

    up, down = (unit.ramp_up_mw, unit.start_limit_mw), (unit.ramp_down_mw, unit.stop_limit_mw)
    b.ramp_up = pyo.Constraint(hours[1:], rule=lambda _, t: step(t, t - 1, b.start[t], *up))
    b.ramp_down = pyo.Constraint(hours[1:], rule=lambda _, t: step(t - 1, t, b.stop[t], *down))


def initial_ramp(b: Any, unit: ThermalUnit, hours: range) -> None:
    if unit.initial_mw is None or not unit.initially_on:
        return
    b.initial_ramp = pyo.ConstraintList()
    b.initial_ramp.add(b.output[0] <= min(unit.initial_mw + unit.ramp_up_mw, unit.max_mw) * b.on[0])
    b.initial_ramp.add(b.output[0] >= max(unit.initial_mw - unit.ramp_down_mw, 0) * b.on[0])
    if unit.initial_mw > unit.stop_limit_mw:
        b.initial_ramp.add(b.on[0] == 1)


def profile(b: Any, unit: ProfiledUnit, hours: range) -> None:
    for t in hours:
        b.output[t].bounds = unit.min_mw[t], unit.max_mw[t]
        b.on[t].setlb(1)
        b.start[t].setub(0)
        b.stop[t].setub(0)


def fixed_costs(b: Any, unit: ThermalUnit, hours: range) -> None:
    """The bid on each MW is an input, which the program adds."""
    running = sum(unit.no_load_cost * b.on[t] for t in hours)
    switching = sum(unit.startup_cost * b.start[t] + unit.shutdown_cost * b.stop[t] for t in hours)
    b.cost += running + switching
