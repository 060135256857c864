"""When units are on: the start-stop logic (4e) and the minimum times (4f, 4g), in the paper's numbering."""

from __future__ import annotations

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from cflib.markets.uc.case.units import ThermalUnit


def switching(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    b.logic = pyo.Constraint(hours[1:], rule=lambda _, t: b.on[t] - b.on[t - 1] == b.start[t] - b.stop[t])
    if unit.initially_on is None:
        b.start[0].setub(0)
        b.stop[0].setub(0)
    else:
        b.first_logic = pyo.Constraint(expr=b.on[0] - int(unit.initially_on) == b.start[0] - b.stop[0])


def minimum_times(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    def last(count: int, t: int) -> range:
        return range(max(t - max(count, 1) + 1, 0), t + 1)

    up, down = int(unit.min_up_hours), int(unit.min_down_hours)
    b.min_up = pyo.Constraint(hours, rule=lambda _, t: sum(b.start[s] for s in last(up, t)) <= b.on[t])
    b.min_down = pyo.Constraint(hours, rule=lambda _, t: sum(b.stop[s] for s in last(down, t)) <= 1 - b.on[t])
    if unit.initial_hours is not None:
        left = max((up if unit.initially_on else down) - int(unit.initial_hours), 0)
        b.initial_time = pyo.Constraint(hours[:left], rule=lambda _, t: b.on[t] == int(bool(unit.initially_on)))


def fixed_status(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    statuses = (True,) * len(hours) if unit.must_run else unit.fixed_status
    fixed = {t: int(status) for t, status in enumerate(statuses) if status is not None}
    b.status = pyo.Constraint(list(fixed), rule=lambda _, t: b.on[t] == fixed[t])
