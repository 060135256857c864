"""Why a fleet's schedule does not meet a question."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from cflib.answers.why.findings import fewest_causes, visible_moves
from cflib.checking import uc
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.power.conditions import Question
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import Curve, ThermalUnit
from cflib.markets.uc.conflicts import why_impossible
from cflib.markets.uc.line_limits import exceeded_limits, limit_name
from cflib.markets.uc.schedule import FleetSchedule
from cflib.program.conflict import irreducible
from cflib.program.inputs import Inputs

LineLimit = tuple[str, str | None]  # a line, and the line that is out, if any
_MANY_LINE_LIMITS = 1000


def granted(fleet: Fleet, question: Question, solver: str | None, deadline: Deadline, gap: float) -> dict[str, Any]:
    """What enforcing the question would do."""
    free = uc.solve(fleet, solver, deadline, gap)
    holds = uc.meeting_optimum(fleet, question, solver, deadline, gap) is not None
    forced = free if holds else uc.enforced(fleet, question, solver, deadline, gap)
    hours = sorted({hour for condition in question for hour in getattr(condition, "hours", ())})
    moves = visible_moves(_energy(forced or free, hours) - _energy(free, hours), fleet.scale.mw)
    if forced is not None:
        return {"holds": holds, "extra_cost": max(forced.cost - free.cost, 0.0), "moves": moves}
    obstacle = why_impossible(fleet, question, Inputs.none(), False, solver, deadline)
    return {"holds": holds, "extra_cost": math.inf, "moves": moves, "obstacle": obstacle}


def _energy(market: FleetSchedule, hours: list[int]) -> pd.Series:
    return market.generation.join(market.storage).loc[hours].apply(market.energy)


def _from_zero(curve: Curve) -> Curve:
    """The curve, continued at its first slope."""
    (low, cost), (high, dearer) = curve[0], curve[1] if len(curve) > 1 else (curve[0][0] + 1, curve[0][1])
    return ((0.0, cost - low * (dearer - cost) / (high - low)), *curve[len(curve) > 1 :]) if low > 0 else curve


# A rule of a unit, and the unit's fields without it, given the hours of a period.
_RULES: dict[str, Callable[[ThermalUnit, float], dict[str, Any]]] = {
    "the ramp limits of {}": lambda *_: dict.fromkeys(
        ("ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw"), math.inf
    ),
    "the minimum up and down times of {}": lambda unit, step: {
        "min_up_hours": min(unit.min_up_hours, step),
        "min_down_hours": min(unit.min_down_hours, step),
    },
    "the minimum output of {}": lambda unit, _: {"min_mw": 0.0, "curves": tuple(map(_from_zero, unit.curves))},
    "the start-up cost of {}": lambda *_: {"startup_cost": 0.0, "cold_starts": ()},
}


def _without(fleet: Fleet, names: Collection[str], line_limits: Mapping[str, LineLimit]) -> Fleet:
    """The fleet without these limits, given in the words of `causes`. `line_limits` has those that are of lines."""
    units: list[Any] = list(fleet.units)
    for words, dropped in _RULES.items():
        units = [
            replace(u, **dropped(u, fleet.clock.step_hours))
            if isinstance(u, ThermalUnit) and words.format(u.name) in names
            else u
            for u in units
        ]
    network = fleet.network
    if network and (waived := {line_limits[name] for name in names if name in line_limits}):
        lines = tuple(replace(k, rating_mw=None) if (k.name, None) in waived else k for k in network.lines)
        after_losses = frozenset((line, lost) for line, lost in waived if lost is not None)
        network = replace(network, lines=lines, waived=after_losses)
    reserves = tuple(each for each in fleet.reserves if f"reserve {each.name}" not in names)
    return replace(fleet, units=tuple(units), reserves=reserves, network=network)


def _unrated(fleet: Fleet, names: Collection[str]) -> Fleet:
    """The fleet with no limit on these lines, before or after any outage."""
    if not fleet.network:
        return fleet
    lines = [replace(k, rating_mw=None, emergency_mw=None) if k.name in names else k for k in fleet.network.lines]
    return replace(fleet, network=replace(fleet.network, lines=tuple(lines)))


def _lines_in_the_way(fleet: Fleet, meeting: Callable[[Fleet], FleetSchedule | None]) -> dict[str, LineLimit] | None:
    """By name, line limits without which the question holds; None if it does not hold without any.

    They are those that the market without any would break. Where these are many, whole lines are left in first.
    """

    def exceeded(market: FleetSchedule) -> Iterator[LineLimit]:
        for line, outages in exceeded_limits(fleet, np.array(market.flows).T):
            yield from ((line, lost) for lost in outages)

    best = meeting(_unrated(fleet, {line.name for line in fleet.network.lines} if fleet.network else ()))
    if best is None:
        return None
    limits = list(islice(exceeded(best), _MANY_LINE_LIMITS + 1))
    if len(limits) > _MANY_LINE_LIMITS:

        def can_leave_in(names: list[str]) -> bool:
            nonlocal best
            found = meeting(_unrated(fleet, set(lines) - set(names)))
            best = found or best
            return found is not None

        lines = [line for line, _ in exceeded_limits(fleet, np.array(best.flows).T)]
        irreducible(lines, can_leave_in)
        limits = list(exceeded(best))
    return {f"line {limit_name(*limit)}": limit for limit in limits}


def causes(
    fleet: Fleet, question: Question, solver: str | None, deadline: Deadline, gap: float
) -> tuple[list[str], bool]:
    """Limits without which the question holds, of which none can be left in; and whether time allowed that."""

    def meeting(changed: Fleet) -> FleetSchedule | None:
        return uc.meeting_optimum(changed, question, solver, deadline, gap)

    asked, thermal = (
        {getattr(each, "unit", None) for each in question},
        [u for u in fleet.units if isinstance(u, ThermalUnit)],
    )
    others, own = (
        [
            words.format(u.name)
            for words, dropped in _RULES.items()
            for u in thermal
            if (u.name in asked) == is_asked and replace(u, **dropped(u, fleet.clock.step_hours)) != u
        ]
        for is_asked in (False, True)
    )
    reserves = [f"reserve {each.name}" for each in fleet.reserves]
    try:
        lines = _lines_in_the_way(_without(fleet, {*others, *own, *reserves}, {}), meeting)
    except OutOfTime:
        return [], False
    if lines is None:
        return [], True

    def holds_without(names: Collection[str]) -> bool:
        return meeting(_without(fleet, names, lines)) is not None

    return fewest_causes((others, list(lines), reserves, own), holds_without)
