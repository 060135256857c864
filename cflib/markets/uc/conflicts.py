"""Why a fleet has no schedule, or why no allowed change makes a question hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from cflib.deadline import Deadline
from cflib.markets.power.conditions import Flow, Output, Question, question_text
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.periods import by_period
from cflib.markets.uc.case.resources import Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.line_limits import LINE_RULES
from cflib.markets.uc.prices import LIMIT_WORDS
from cflib.markets.uc.program import market_program, unit_columns
from cflib.program.clearing import meeting, requirements
from cflib.program.conflict import conflict, feasibility
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program
from cflib.program.relaxation import Relaxation
from cflib.types import Name
from cflib.wording import listing, number

_SECONDS = 10.0  # a reason is a courtesy; without time for a small one, a larger set is named
# Ramps are dropped first, because their tight rows lean on the minimum outputs and times.
_RULES = {
    "ramp limits": ("ramp_up", "ramp_down", "switch_limit"),
    "minimum output": ("min_output",),
    "minimum up and down times": ("min_up", "min_down"),
    "initial state": ("initial_time", "initial_ramp"),
    "fixed status": ("status",),
    "rates": ("storage_rate", "one_way"),
    "limit": LINE_RULES,
}
_DEFINITIONS = "logic", "first_logic", "max_output", "shed_limit", "asked"  # never dropped
_COSTS = "curve", "segment_limit", "time_off"  # they price a schedule and rule none out, so they are always dropped

Groups = dict[
    tuple[str, Name], list[int]
]  # the rows of one rule of one unit, or of one hour's balance, reserve or line


def why_infeasible(fleet: Fleet, solver: str | None, deadline: Deadline) -> str:
    if reserve := _unprovided_reserve(fleet):
        return f"no unit may provide reserve {reserve}."
    market, demand = _without_costs(market_program(fleet, deadline=deadline)), np.array(fleet.demand_mw, float)
    capacity = market.upper[unit_columns(market, "output", fleet)].sum(axis=0) / fleet.scale.mw
    if (demand > capacity).any() and fleet.shed_penalty is None and not fleet.storage:
        at = int(np.argmax(demand - capacity))
        most = number(capacity[at])
        return f"{fleet.clock.name(at + 1)} asks for {number(demand[at])} MW, and all units make {most} MW at most."
    return f"no schedule meets {_conflict(market, _groups(market, fleet.clock), fleet.clock, solver, deadline)}."


def why_impossible(
    fleet: Fleet, question: Question, inputs: Inputs, strict: bool, solver: str | None, deadline: Deadline
) -> str:
    if limit := _beyond_output_limit(fleet, question, "capacity" in inputs.kinds):
        return limit
    market = _without_costs(market_program(fleet, question, inputs.keys))
    groups, asked = _groups(market, fleet.clock), {getattr(condition, "unit", None) for condition in question}
    text = f"'{question_text(question)}'"
    others = [
        row
        for (rule, subject), rows in groups.items()
        if subject not in asked or rule == "availability"
        for row in rows
    ]
    alone = meeting(market, requirements(market)).relaxed(others)
    on_units = not any(isinstance(condition, Flow) for condition in question)
    if on_units and feasibility(alone, solver, Deadline(_SECONDS)) == "infeasible":
        own = {group: rows for group, rows in groups.items() if group[1] in asked}
        rules = _conflict(alone, own, fleet.clock, solver, Deadline())
        return f"The unit's own limits forbid it: {text} conflicts with {rules or 'itself or its output range'}."
    relaxation = Relaxation(market.over(inputs.keys), inputs.scaled(fleet.scale))
    status = feasibility(relaxation.program, solver, Deadline(_SECONDS))
    if status == "stopped":
        return "Time ran out before the rules that stand in its way, if any, were found."
    if status == "infeasible":
        groups = {group: relaxation.market_limits[rows].tolist() for group, rows in groups.items()}
        rules = _conflict(relaxation.program, groups, fleet.clock, solver, deadline)
        total = ", with total demand held constant" if inputs.keep_total else ""
        allowed = "under any allowed change" if len(inputs) else "with the inputs as they are"
        return f"No schedule can meet it {allowed}{total}: {text} conflicts with {rules}."
    return (
        f"It is feasible, but never {'the only cheapest outcome' if strict else 'cheapest'} under any allowed change."
    )


def rules_in_conflict(fleet: Fleet, question: Question, within: Any, solver: str | None, deadline: Deadline) -> str:
    """Those that no schedule keeps while it meets the question and has some columns within further bounds."""
    if reserve := _unprovided_reserve(fleet):
        return f"the market's rules, and none can, because no unit may provide reserve {reserve}"
    market = _without_costs(market_program(fleet, question))
    held = meeting(market, requirements(market)).bounded(*within)
    return _conflict(held, _groups(market, fleet.clock), fleet.clock, solver, deadline)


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


def _without_costs(market: ParametricProgram) -> ParametricProgram:
    return market.relaxed(np.flatnonzero(np.isin(market.labels.rule, _COSTS)))


def _beyond_output_limit(fleet: Fleet, question: Question, capacity_varies: bool) -> str | None:
    units: dict[str, Any] = {unit.name: unit for unit in fleet.units} | {store.name: store for store in fleet.storage}
    for condition in (each for each in question if isinstance(each, Output) and each.unit in units):
        unit = units[condition.unit]
        for hour in condition.hours:
            (low, high), profiled = _output_range(unit, hour - 1, fleet.hours), isinstance(unit, ProfiledUnit)
            too_high = condition.mw > high and not (profiled and capacity_varies)
            if too_high if condition.sense == ">=" else condition.mw < low:
                span = f"from {number(low)} to {number(high)} MW in {fleet.clock.name(hour)}"
                return f"The unit's own limit forbids it: {unit.name} makes {span}."
    return None


def _output_range(unit: ThermalUnit | ProfiledUnit | Storage, period: int, hours: int) -> tuple[float, float]:
    if isinstance(unit, Storage):
        return -by_period(unit.max_charge_mw, hours)[period], by_period(unit.max_discharge_mw, hours)[period]
    low, high = unit.limits(period)
    return low * isinstance(unit, ProfiledUnit), high


def _groups(market: ParametricProgram, clock: Clock) -> Groups:
    """Rules come before hours and each rule's units stand together, so that whole rules drop out in one solve."""
    words = {kind: rule for rule, kinds in _RULES.items() for kind in kinds} | {"balance": "demand"}
    groups: Groups = {}
    for row, (kind, element, period) in list(enumerate(zip(*market.labels, strict=True)))[market.columns :]:
        if kind not in _DEFINITIONS + _COSTS:
            subject = f"{element} in {clock.name(int(period) + 1)}" if kind in LIMIT_WORDS else element
            group = words.get(kind, kind.replace("_", " ")), int(period) + 1 if kind == "balance" else subject
            groups.setdefault(group, []).append(row)
    order = {rule: at for at, rule in enumerate(_RULES)} | {"demand": len(_RULES) + 1}
    return dict(sorted(groups.items(), key=lambda item: order.get(item[0][0], len(_RULES))))


def _conflict(program: Program, groups: Groups, clock: Clock, solver: str | None, deadline: Deadline) -> str:
    """In words."""
    subjects: dict[str, list] = {}
    for rule, subject in conflict(program, groups, solver, Deadline(min(deadline.remaining, _SECONDS))):
        subjects.setdefault(rule, []).append(subject)
    hours = subjects.pop("demand", None)
    rules = [f"the {rule} of {listing(units)}" if any(units) else f"the {rule}" for rule, units in subjects.items()]
    if not hours:
        return listing(rules)
    return f"the demand at {clock.numbers(hours)}, given " + listing(["the units' capacity", *rules])
