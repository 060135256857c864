"""The limits of a fleet that can be causes, and the fleet without some of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Container, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from cflib.markets.power.limits import LINE_RULES, Rule, line_limit
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import Curve, ProfiledUnit, ThermalUnit
from cflib.markets.uc.line_limits import exceeded_limits
from cflib.markets.uc.schedule import FleetSchedule
from cflib.program.conflict import irreducible
from cflib.protocol.limits import Limit

_UNIT_RULES = Rule.RAMPS, Rule.MINIMUM_TIMES, Rule.UNIT_MINIMUM, Rule.STARTUP_COST
_MANY_LINE_LIMITS = 1000


def droppable(fleet: Fleet) -> list[Limit]:
    """But for those of the lines, of which there is one for each line and outage."""
    thermal = [unit for unit in fleet.units if isinstance(unit, ThermalUnit)]
    step = fleet.clock.step_hours
    limits = [Limit(rule, u.name) for rule in _UNIT_RULES for u in thermal if _unit_without(u, rule, step) != u]
    return limits + [Limit(Rule.RESERVE, reserve.name) for reserve in fleet.reserves]


def without(fleet: Fleet, limits: Collection[Limit]) -> Fleet:
    dropped = set(limits)

    def unit_without(unit: ThermalUnit | ProfiledUnit) -> ThermalUnit | ProfiledUnit:
        for rule in _UNIT_RULES:
            if isinstance(unit, ThermalUnit) and Limit(rule, unit.name) in dropped:
                unit = _unit_without(unit, rule, fleet.clock.step_hours)
        return unit

    network = fleet.network
    if network and any(limit.rule in LINE_RULES for limit in dropped):
        lines = tuple(replace(k, rating_mw=None) if line_limit(k.name) in dropped else k for k in network.lines)
        waived = frozenset((limit.element, limit.outage) for limit in dropped if limit.outage is not None)
        network = replace(network, lines=lines, waived=waived)
    reserves = tuple(each for each in fleet.reserves if Limit(Rule.RESERVE, each.name) not in dropped)
    return replace(fleet, units=tuple(map(unit_without, fleet.units)), reserves=reserves, network=network)


def without_limits(fleet: Fleet) -> Fleet:
    lines = fleet.network.lines if fleet.network else ()
    return _unrated(without(fleet, droppable(fleet)), {line.name for line in lines})


def in_the_way(fleet: Fleet, relaxed: FleetSchedule, meeting: Callable[[Fleet], FleetSchedule | None]) -> list[Limit]:
    """Every rule of a unit or a reserve, and the line limits that a schedule without any breaks.

    Where those are many, whole lines are left in first.
    """

    def exceeded() -> Iterator[Limit]:
        for line, outages in exceeded_limits(fleet, np.array(relaxed.flows).T):
            yield from (line_limit(line, lost) for lost in outages)

    others, of_lines = droppable(fleet), list(islice(exceeded(), _MANY_LINE_LIMITS + 1))
    if len(of_lines) <= _MANY_LINE_LIMITS:
        return others + of_lines
    loose = without(fleet, others)
    lines = [line for line, _ in exceeded_limits(fleet, np.array(relaxed.flows).T)]

    def can_leave_in(names: list[str]) -> bool:
        nonlocal relaxed
        found = meeting(_unrated(loose, set(lines) - set(names)))
        relaxed = found or relaxed
        return found is not None

    irreducible(lines, can_leave_in)
    return others + list(exceeded())


def by_likelihood(limits: list[Limit], asked_units: Container[str]) -> list[list[Limit]]:
    of_units = [limit for limit in limits if limit.rule in _UNIT_RULES]
    return [
        [limit for limit in of_units if limit.element not in asked_units],
        [limit for limit in limits if limit.rule in LINE_RULES],
        [limit for limit in limits if limit.rule is Rule.RESERVE],
        [limit for limit in of_units if limit.element in asked_units],
    ]


def _unit_without(unit: ThermalUnit, rule: Rule, step_hours: float) -> ThermalUnit:
    if rule is Rule.RAMPS:
        return replace(unit, ramp_up_mw=math.inf, ramp_down_mw=math.inf, startup_mw=math.inf, shutdown_mw=math.inf)
    if rule is Rule.MINIMUM_TIMES:
        up, down = min(unit.min_up_hours, step_hours), min(unit.min_down_hours, step_hours)
        return replace(unit, min_up_hours=up, min_down_hours=down)
    if rule is Rule.UNIT_MINIMUM:
        return replace(unit, min_mw=0.0, curves=tuple(map(_from_zero, unit.curves)))
    return replace(unit, startup_cost=0.0, cold_starts=())


def _from_zero(curve: Curve) -> Curve:
    """The curve, continued at its first slope."""
    low, cost = curve[0]
    if low <= 0:
        return curve
    if len(curve) == 1:
        return (0.0, cost), *curve
    high, dearer = curve[1]
    return (0.0, cost - low * (dearer - cost) / (high - low)), *curve[1:]


def _unrated(fleet: Fleet, names: Container[str]) -> Fleet:
    """The fleet with no limit on these lines, before or after any outage."""
    if not fleet.network:
        return fleet
    lines = [replace(k, rating_mw=None, emergency_mw=None) if k.name in names else k for k in fleet.network.lines]
    return replace(fleet, network=replace(fleet.network, lines=tuple(lines)))
