"""What units make: the output limits (4c) and the ramps (4d), in the paper's numbering.

The rows are the tighter ones of Morales-España, Latorre and Ramos (2013) and Damcı-Kurt et al. (2016), which give
start-up and shut-down their own limits and leave the solver less to branch on. Reserve counts as output in the upper
limits and the upward ramp: pglib-uc's (8) and (17) to (19).
"""

from __future__ import annotations

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression

from cflib.markets.uc.case.periods import by_period
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit


def output_limits(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    for t in hours:
        b.output[t].setub(unit.limits(t)[1])
    b.min_output = pyo.Constraint(hours, rule=lambda _, t: b.output[t] >= unit.limits(t)[0] * b.on[t])
    b.max_output = pyo.Constraint(hours, rule=lambda _, t: b.reach[t] <= unit.limits(t)[1] * b.on[t])
    b.switch_limit = pyo.Constraint(pyo.Any)
    for t in hours:
        high = unit.limits(t)[1]
        at_start = max(high - start_limit(b, unit, t), 0)
        at_stop, with_reserve = (max(high - limit, 0) for limit in stop_limits(b, unit, t))
        sides = [(b.reach[t], with_reserve)] if b.holds_reserve else []
        sides += [(b.output[t], at_stop)] if not sides or at_stop > with_reserve else []
        rows = [mw <= most for mw, cut in sides for most in ceilings(b, unit, t, high, at_start, cut)]
        for count, row in enumerate(rows):
            b.switch_limit[count, t] = row


def ceilings(
    b: BlockData, unit: ThermalUnit, t: int, room: float, at_start: float, at_stop: float
) -> list[NumericValue]:
    """Upper limits of `room` when on, less so much at a start and before a stop. There are none if nothing is cut."""
    at_stop = at_stop if t + 1 in b.stop else 0
    if unit.min_up_hours > 1:  # it cannot start and stop around one hour, so one row holds both limits
        cuts = {(at_start, at_stop)}
    else:
        cuts = {(at_start, max(at_stop - at_start, 0)), (max(at_start - at_stop, 0), at_stop)}
    stop = b.stop[t + 1] if at_stop else 0
    return [
        room * b.on[t] - start_cut * b.start[t] - stop_cut * stop for start_cut, stop_cut in sorted(cuts - {(0, 0)})
    ]


def _ramps_above_minimum(b: BlockData, unit: ThermalUnit, t: int) -> bool:
    """Whether the ramp into a period applies to the output above the minimum, and so to a start or a stop too.

    It does in pglib-uc's (8), (9), (19) and (20). UnitCommitment.jl takes (26) and (27) of Knueven, Ostrowski and
    Watson (2020), but their (24) and (25) where the minimum changes, and has no ramp on a start in the first period.
    """
    formulation = b.model().fleet.formulation
    if formulation == "UnitCommitment.jl" and t:
        return t in b.on and abs(unit.limits(t)[0] - unit.limits(t - 1)[0]) < 1e-7
    return formulation == "pglib-uc" or (formulation == "UnitCommitment.jl" and bool(unit.initially_on))


def _reserve_ramps_down(b: BlockData) -> bool:
    return b.model().fleet.formulation == "UnitCommitment.jl"


def start_limit(b: BlockData, unit: ThermalUnit, t: int) -> float:
    """The most output and reserve in a period with a start."""
    low, high = unit.limits(t)
    if t == 0 and unit.initial_mw is None and not b.model().fleet.limits_first_start:
        return high
    return min(unit.start_limit_mw, low + unit.ramp_up_mw) if _ramps_above_minimum(b, unit, t) else unit.start_limit_mw


def stop_limits(b: BlockData, unit: ThermalUnit, t: int) -> tuple[float, float]:
    """The most output in a period that a stop follows, and the most output and reserve. Period -1 is the past."""
    own = unit.stop_limit_mw
    if not _ramps_above_minimum(b, unit, t + 1):
        return own, own
    by_ramp = unit.limits(max(t, 0))[0] + unit.ramp_down_mw
    return min(own, by_ramp), by_ramp if _reserve_ramps_down(b) else own


def ramps(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    def step(
        mw: Sequence[NumericValue], to: int, since: int, switch: NumericValue, ramp: float, switch_limit: float
    ) -> RelationalExpression:
        low, high = unit.limits(since)[0], unit.limits(to)[1]
        if ramp >= high - low:
            return pyo.Constraint.Skip
        allowed = (ramp + low) * b.on[to] - low * b.on[since] + (min(switch_limit, high) - low - ramp) * switch
        return mw[to] - b.output[since] <= allowed

    def up(_: BlockData, t: int) -> RelationalExpression:
        return step(b.reach, t, t - 1, b.start[t], unit.ramp_up_mw, start_limit(b, unit, t))

    def down(_: BlockData, t: int) -> RelationalExpression:
        alone, with_reserve = stop_limits(b, unit, t - 1)
        mw, limit = (b.reach, with_reserve) if b.holds_reserve and _reserve_ramps_down(b) else (b.output, alone)
        return step(mw, t - 1, t, b.stop[t], unit.ramp_down_mw, limit)

    b.ramp_up = pyo.Constraint(hours[1:], rule=up)
    b.ramp_down = pyo.Constraint(hours[1:], rule=down)


def initial_ramp(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    if unit.initial_mw is None or not unit.initially_on:
        return
    b.initial_ramp = pyo.Constraint(pyo.Any)
    b.initial_ramp[0, 0] = b.reach[0] <= min(unit.initial_mw + unit.ramp_up_mw, unit.limits(0)[1]) * b.on[0]
    b.initial_ramp[1, 0] = b.output[0] >= max(unit.initial_mw - unit.ramp_down_mw, 0) * b.on[0]
    if unit.initial_mw > stop_limits(b, unit, -1)[0]:
        b.initial_ramp[2, 0] = b.on[0] == 1


def profile(b: BlockData, unit: ProfiledUnit, hours: range) -> None:
    for t in hours:
        b.output[t].bounds = unit.limits(t)
        b.on[t].setlb(1)
        b.start[t].setub(0)
        b.stop[t].setub(0)
    b.cost += sum(cost * b.output[t] for t, cost in enumerate(by_period(unit.extra_cost, len(hours))) if cost)
