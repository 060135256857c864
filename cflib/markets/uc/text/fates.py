"""Why a commitment is not the market's choice. Each finding comes from dispatching it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from cflib.answers.explanation import Explanation
from cflib.checking.integer import point_of
from cflib.deadline import Deadline
from cflib.markets.power.conditions import Condition, Question
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.limits import LimitHours, limit_hours, limit_text, priced_rows
from cflib.markets.uc.prices import Duals
from cflib.markets.uc.program import market_program, unit_columns
from cflib.markets.uc.schedule import FleetSchedule, as_schedule
from cflib.markets.uc.validator import status_faults
from cflib.program.clearing import NOISE_MW, Clearing, Optimum, cost_tolerance, meeting
from cflib.program.conflict import conflict
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.program import Program, selection
from cflib.program.solvers import solve_program
from cflib.types import Floats
from cflib.wording import listing, money, number

_RAMPS = "ramp_up", "ramp_down", "switch_limit", "initial_ramp", "segment_limit"
_NAMING_SECONDS = 5  # after which more units are named than need be


@dataclass(frozen=True)
class Fate:
    text: str
    limits: LimitHours = field(default_factory=dict)  # the reserves and lines in its way, with their hours
    dearer: bool = False  # it is feasible, and costs more than the optimum


def limits_text(limits: LimitHours, clock: Clock) -> str:
    return listing([f"{limit_text(limit)} (at {clock.numbers(hours)})" for limit, hours in limits.items()], most=4)


def fates(answer: Explanation[FleetSchedule, Condition]) -> tuple[Fate, Fate | None]:
    """Of the new commitment before the change; and of the old one after it, unless they are the same."""
    before, after = answer.results()
    old, new = (market.operation.commitment > 0 for market in (before, after))
    return fate(new, answer.question, before), None if np.array_equal(old, new) else fate(old, (), after)


def fate(on: np.ndarray, question: Question, market: FleetSchedule) -> Fate:
    """Of a commitment of units x hours that is held to the question."""
    fleet = market.case
    for unit, statuses in zip(fleet.period_units, on.tolist(), strict=True):
        for fault in status_faults(unit, statuses, fleet.clock):
            return Fate(f"breaks {fault}")
    return with_all_rows(market_program(fleet, question, (("demand", 1),)), lambda whole: _fate_in(whole, on, market))


def _fate_in(program: ParametricProgram, on: np.ndarray, market: FleetSchedule) -> Fate:
    committed = program.opened.bounded(unit_columns(program, "on", market.case), on, on)
    clearing = Clearing[Optimum](program, None, Deadline(), restricted=committed)
    if found := clearing.meeting(program.base):
        return _dearer(clearing, found, market)
    limits = priced_rows(program)
    if len(limits) and (missed := _least_excess(clearing, limits)) is not None:
        broken = limit_hours(program, limits[missed > NOISE_MW])
        size = number(missed.max() / market.case.scale.mw)
        return Fate(f"cannot keep to {limits_text(broken, market.case.clock)}: it misses by up to {size} MW", broken)
    unlimited = committed.relaxed(limits + len(program.keys))
    if clearing.free(program.base):
        return Fate(f"cannot reach the asked MW within {_ramps_to_blame(meeting(unlimited, clearing.needs), program)}")
    return Fate(_unbalanced(unlimited, program, market.case))


def _dearer(clearing: Clearing[Optimum], found: Optimum, market: FleetSchedule) -> Fate:
    """With the penalties that it pays and the limits that it meets, as far as the optimum does not."""
    fleet, program = market.case, clearing.market
    if (extra := found.cost - market.cost * fleet.scale.money) <= cost_tolerance(found.cost):
        return Fate("costs the same")
    text, limits = f"costs {money(extra / fleet.scale.money)} $ more than the optimum", {}
    schedule = as_schedule(fleet, point_of(program, found))
    if breaches := [each for each in schedule.breaches() if each not in market.breaches()]:
        text += f": it {listing(breaches)}"
    if len(priced_rows(program)):
        for limit, hours in Duals.of(program, found.solution, clearing.needs).binding().items():
            if own := sorted(set(hours) - set(market.limits().get(limit, ()))):
                limits[limit] = own
    if limits:
        text += f", held by {limits_text(limits, fleet.clock)}"
    return Fate(text, limits, dearer=True)


def _least_excess(clearing: Clearing[Optimum], limits: np.ndarray) -> Floats | None:
    """By how much these one-sided rows must give way for the question to be met; None if that does not suffice."""
    market, program = clearing.market, meeting(clearing.at(clearing.market.base), clearing.needs)
    ways = np.where(np.isfinite(market.lower[limits]), 1.0, -1.0)
    slack = selection(limits - market.columns, market.matrix.shape[0], ways).T
    elastic = replace(program, cost=0 * program.cost, offset=0.0).with_columns(slack, 1.0, 0.0, np.inf)
    values = solve_program(elastic, None, Deadline()).values
    return None if values is None or values[program.columns :].max() <= NOISE_MW else values[program.columns :]


def _ramps_to_blame(committed: Program, program: ParametricProgram) -> str:
    """The fewest units whose ramps leave the commitment without a dispatch."""
    by_unit: dict[str, list[int]] = {}
    for limit in np.flatnonzero(np.isin(program.labels.rule, _RAMPS)).tolist():
        by_unit.setdefault(program.labels.element[limit], []).append(limit + len(program.keys))
    held = committed.bounded(program.input_columns, program.base, program.base)
    units = conflict(held, by_unit, None, Deadline(_NAMING_SECONDS))
    return f"the ramp limits of {listing(units, most=4)}" if units else "the units' own limits"


def _unbalanced(committed: Program, program: ParametricProgram, fleet: Fleet) -> str:
    per_mw = fleet.scale.mw
    ramps = np.flatnonzero(np.isin(program.labels.rule, _RAMPS)) + len(program.keys)
    without_ramps = _imbalance(committed.relaxed(ramps), program)
    if without_ramps is None:
        return "is not feasible under any demand"
    for way, cause, word in ((1, "lacks capacity", "short"), (-1, "runs into minimum outputs", "over")):
        if (missed := way * without_ramps).max() > NOISE_MW:
            when = fleet.clock.name(int(np.argmax(missed)) + 1)
            return f"{cause}: it is {number(missed.max() / per_mw)} MW {word} in {when}"
    if (imbalance := _imbalance(committed, program)) is None:
        return f"breaks {_ramps_to_blame(committed, program)} at a start or a stop"
    if not (hours := (np.flatnonzero(np.abs(imbalance) > NOISE_MW) + 1).tolist()):
        return "cannot reach the asked MW within the units' ramps and output limits"
    size = number(np.abs(imbalance).sum() / per_mw)
    ramps_of = _ramps_to_blame(committed, program)
    when = fleet.clock.numbers(hours)
    return f"cannot ramp fast enough: it misses the demand by {size} MW at {when}, held by {ramps_of}"


def _imbalance(committed: Program, program: ParametricProgram) -> Floats | None:
    """By hour, the demand less the nearest that the commitment can meet."""
    ones = np.ones(len(program.keys))
    nearest = committed.nearest(program.input_columns, program.base, ones, np.inf * ones, np.inf * ones)
    solution = solve_program(nearest, None, Deadline()).values
    return None if solution is None else program.base - solution[program.input_columns]
