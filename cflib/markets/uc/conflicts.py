"""Why a fleet has no schedule, and the limits that a question can conflict with."""

from __future__ import annotations

from collections.abc import Collection, Container

import numpy as np

from cflib.checking.conflicts import SECONDS
from cflib.checking.integer import Bounds
from cflib.deadline import Deadline
from cflib.markets.power.conditions import Condition, Output, Question
from cflib.markets.power.limits import LINE_RULES, Rule, element_and_outage
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.periods import by_period
from cflib.markets.uc.case.resources import Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.limits import PRICED
from cflib.markets.uc.program import market_program, unit_columns
from cflib.markets.uc.text.sentences import conflict_text
from cflib.program.clearing import meeting, requirements
from cflib.program.conflict import conflict
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.protocol.solving import SolveOptions
from cflib.wording import number

# By the rule in the program's labels. Ramps are dropped first: their tight rows lean on minimum outputs and times.
_RULES = {
    **dict.fromkeys(("ramp_up", "ramp_down", "switch_limit"), Rule.RAMPS),
    "min_output": Rule.UNIT_MINIMUM,
    **dict.fromkeys(("min_up", "min_down"), Rule.MINIMUM_TIMES),
    **dict.fromkeys(("initial_time", "initial_ramp"), Rule.INITIAL_STATE),
    "status": Rule.FIXED_STATUS,
    **dict.fromkeys(("storage_rate", "one_way"), Rule.STORAGE_RATES),
}
_DEFINITIONS = "logic", "first_logic", "max_output", "shed_limit", "asked"  # never dropped
_COSTS = "curve", "segment_limit", "time_off"  # they price a schedule and rule none out, so they are always dropped


def why_infeasible(fleet: Fleet, options: SolveOptions) -> str:
    if reserve := _unprovided_reserve(fleet):
        return f"no unit may provide reserve {reserve}."
    program, demand = without_costs(market_program(fleet, deadline=options.deadline)), np.array(fleet.demand_mw, float)
    capacity = program.upper[unit_columns(program, "output", fleet)].sum(axis=0) / fleet.scale.mw
    if (demand > capacity).any() and fleet.shed_penalty is None and not fleet.storage:
        at = int(np.argmax(demand - capacity))
        most = number(capacity[at])
        return f"{fleet.clock.name(at + 1)} asks for {number(demand[at])} MW, and all units make {most} MW at most."
    return f"no schedule meets {_in_conflict(program, program, fleet, options)}."


def rules_in_conflict(fleet: Fleet, question: Question, within: Bounds, options: SolveOptions) -> str:
    """Those that no schedule keeps while it meets the question and has some columns within further bounds."""
    if reserve := _unprovided_reserve(fleet):
        return f"the market's rules, and none can, because no unit may provide reserve {reserve}"
    program = without_costs(market_program(fleet, question))
    return _in_conflict(meeting(program, requirements(program)).bounded(*within), program, fleet, options)


def _in_conflict(infeasible: Program, labelled: ParametricProgram, fleet: Fleet, options: SolveOptions) -> str:
    deadline = Deadline(min(options.deadline.remaining, SECONDS))
    return conflict_text(conflict(infeasible, groups(labelled), options.solver, deadline), fleet.clock)


def _unprovided_reserve(fleet: Fleet) -> str | None:
    """A reserve that must be held although no unit is eligible: its name, what it asks for, and what to do."""
    for reserve in fleet.reserves:
        mw = by_period(reserve.mw, fleet.hours)
        if reserve.units or reserve.penalty is not None or not mw.any():
            continue
        remedy = "Make a thermal unit eligible"
        if fleet.formulation == "UnitCommitment.jl":
            remedy += " by its 'Reserve eligibility' (before version 0.3, 'Provides spinning reserves?')"
        asked = f"{number(mw.max())} MW in {fleet.clock.name(int(mw.argmax()) + 1)}"
        return f"{reserve.name}, which asks for {asked}. {remedy}, or leave the reserve out"
    return None


def without_costs(program: ParametricProgram) -> ParametricProgram:
    return program.relaxed(np.flatnonzero(np.isin(program.labels.rule, _COSTS)))


def groups(program: ParametricProgram) -> dict[Limit, list[int]]:
    """The rows of one rule of one unit, or of one hour's balance, reserve or line.

    Rules come before hours and each rule's units stand together, so that whole rules drop out in one solve.
    """
    found: dict[Limit, list[int]] = {}
    of_rows = program.labels.take(slice(program.columns, None))
    for row, (rule, element, period) in enumerate(zip(*of_rows, strict=True), program.columns):
        if rule == "balance":
            limit = Limit(Rule.BALANCE, "", period=int(period) + 1)
        elif rule in PRICED:
            limit = Limit(PRICED[rule], *element_and_outage(element), int(period) + 1)
        elif rule in _DEFINITIONS or rule in _COSTS:
            continue
        else:
            limit = Limit(_RULES.get(rule, rule), element)
        found.setdefault(limit, []).append(row)
    order: dict[str, int] = {rule: at for at, rule in enumerate(dict.fromkeys(_RULES.values()))}
    last = len(order)
    order.update(dict.fromkeys(LINE_RULES, last))
    order[Rule.BALANCE] = last + 2
    return dict(sorted(found.items(), key=lambda group: order.get(group[0].rule, last + 1)))


def own_limits(limits: Collection[Limit], units: Container[str]) -> list[Limit]:
    """The availability of a profiled unit is an input."""
    return [each for each in limits if each.element in units and each.period is None and each.rule != "availability"]


def out_of_range(fleet: Fleet, question: Question, capacity_varies: bool) -> Obstacle[Condition] | None:
    sources: list[ThermalUnit | ProfiledUnit | Storage] = [*fleet.units, *fleet.storage]
    units = {unit.name: unit for unit in sources}
    for condition in (each for each in question if isinstance(each, Output) and each.unit in units):
        unit = units[condition.unit]
        may_grow = capacity_varies and isinstance(unit, ProfiledUnit)
        for hour in condition.hours:
            low, high = _output_range(unit, hour - 1, fleet.hours)
            too_high = condition.sense == ">=" and condition.mw > high and not may_grow
            too_low = condition.sense == "<=" and condition.mw < low
            if too_high or too_low:
                limit = Limit(Rule.UNIT_RANGE, unit.name, period=hour)
                return Obstacle(Barrier.OWN_RANGE, (limit,), (condition,), (low, high))
    return None


def _output_range(unit: ThermalUnit | ProfiledUnit | Storage, period: int, hours: int) -> tuple[float, float]:
    if isinstance(unit, Storage):
        return -by_period(unit.max_charge_mw, hours)[period], by_period(unit.max_discharge_mw, hours)[period]
    low, high = unit.limits(period)
    return low if isinstance(unit, ProfiledUnit) else 0.0, high
