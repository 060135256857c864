"""Start-up costs that rise with the time off: pglib-uc's (7), (15) and (16), and UnitCommitment.jl's categories.

Those choose a category by the window in which the last stop lies. Here the windows are summed: a start pays the step
up to each colder category unless a stop lies within that category's delay. The relaxation is the same.
"""

from __future__ import annotations

import math
from itertools import pairwise

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import RelationalExpression

from cflib.markets.uc.case.units import ThermalUnit


def cold_starts(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    if not unit.cold_starts:
        return
    delays = [int(delay) for delay, _ in unit.cold_starts]
    off_before = unit.initial_hours if unit.initially_on is False and unit.initial_hours is not None else math.inf
    # In pglib-uc's (7), a category that the initial time off rules out stays so until its window fits the horizon.
    whole_windows = b.model().fleet.formulation == "pglib-uc" and not unit.initially_on

    def unless_stopped(_: BlockData, delay: int, t: int) -> RelationalExpression:
        reach = max((each for each in delays if each <= min(delay, t + 1)), default=0) if whole_windows else delay
        stops = sum(b.stop[t - off] for off in range(max(int(unit.min_down_hours), 1), min(reach, t + 1)))
        return b.cold_start[delay, t] >= b.start[t] - stops

    possible = [(delay, t) for delay in delays for t in hours if t + (0 if unit.initially_on else off_before) >= delay]
    b.cold_start = pyo.Var(possible, bounds=(0, 1))
    b.time_off = pyo.Constraint(possible, rule=unless_stopped)
    costs = pairwise(((0, unit.startup_cost), *unit.cold_starts))
    steps = {delay: dearer - cheaper for (_, cheaper), (delay, dearer) in costs}
    b.cost += sum(steps[delay] * b.cold_start[delay, t] for delay, t in possible)
