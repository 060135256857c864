"""Why a fleet's schedule does not meet a question."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cflib.answers.why.findings import fewest_causes, visible_moves
from cflib.cases.fleet import Fleet
from cflib.cases.units import Curve, ThermalUnit
from cflib.checking import uc
from cflib.checking.uc_conflicts import why_impossible
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.uc.line_limits import exceeded_limits, limit_name
from cflib.markets.uc.outcome import Market
from cflib.program.inputs import Inputs
from cflib.questions.conditions import Question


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


def _energy(market: Market, hours: list[int]) -> pd.Series:
    return market.generation.join(market.storage).loc[hours].apply(market.energy)


def _from_zero(curve: Curve) -> Curve:
    """The curve, continued at its first slope."""
    (low, cost), (high, dearer) = curve[0], curve[1] if len(curve) > 1 else (curve[0][0] + 1, curve[0][1])
    return ((0.0, cost - low * (dearer - cost) / (high - low)), *curve[len(curve) > 1 :]) if low > 0 else curve


# A rule of a unit, and the unit's fields without it.
_RULES: dict[str, Callable[[ThermalUnit], dict[str, Any]]] = {
    "the ramp limits of {}": lambda _: dict.fromkeys(
        ("ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw"), math.inf
    ),
    "the minimum up and down times of {}": lambda _: {"min_up_hours": 1, "min_down_hours": 1},
    "the minimum output of {}": lambda unit: {"min_mw": 0.0, "curves": tuple(map(_from_zero, unit.curves))},
    "the start-up cost of {}": lambda _: {"startup_cost": 0.0, "cold_starts": ()},
}


def without(fleet: Fleet, names: Collection[str]) -> Fleet:
    """The fleet without these limits, given in the words of `causes`."""
    units: list[Any] = list(fleet.units)
    for words, dropped in _RULES.items():
        units = [
            replace(u, **dropped(u)) if isinstance(u, ThermalUnit) and words.format(u.name) in names else u
            for u in units
        ]
    network = fleet.network
    if network:
        lines = tuple(replace(k, rating_mw=None) if f"line {k.name}" in names else k for k in network.lines)
        pairs = ((k.name, lost) for k in network.limited for lost in network.outages)
        waived = frozenset(pair for pair in pairs if f"line {limit_name(*pair)}" in names)
        network = replace(network, lines=lines, waived=waived)
    reserves = tuple(each for each in fleet.reserves if f"reserve {each.name}" not in names)
    return replace(fleet, units=tuple(units), reserves=reserves, network=network)


def causes(
    fleet: Fleet, question: Question, solver: str | None, deadline: Deadline, gap: float
) -> tuple[list[str], bool]:
    """Of the line limits, only those that the market without any would break can matter."""

    def holds_without(names: Collection[str]) -> bool:
        return uc.meeting_optimum(without(fleet, names), question, solver, deadline, gap) is not None

    asked, thermal = (
        {getattr(each, "unit", None) for each in question},
        [u for u in fleet.units if isinstance(u, ThermalUnit)],
    )
    others, own = (
        [
            words.format(u.name)
            for words, dropped in _RULES.items()
            for u in thermal
            if (u.name in asked) == is_asked and replace(u, **dropped(u)) != u
        ]
        for is_asked in (False, True)
    )
    reserves = [f"reserve {each.name}" for each in fleet.reserves]
    bare = without(fleet, {*others, *own, *reserves})
    if network := bare.network:
        unrated = tuple(replace(line, rating_mw=None, emergency_mw=None) for line in network.lines)
        bare = replace(bare, network=replace(network, lines=unrated))
    try:
        best = uc.meeting_optimum(bare, question, solver, deadline, gap)
    except OutOfTime:
        return [], False
    if best is None:
        return [], True
    lines = [f"line {name}" for name in exceeded_limits(fleet, np.array(best.flows).T)]
    return fewest_causes((others, lines, reserves, own), holds_without)
