"""The exact forms nearest to a question that was refused, in a market's own names and hours."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from lark import Token

from cflib.errors import CflibError
from cflib.markets.dc.grid import Grid
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price
from cflib.markets.power.thresholds import maximum
from cflib.markets.power.times import read_time
from cflib.markets.uc.case.fleet import Fleet


def nearest_forms(case: Grid | Fleet, words: list[Token]) -> list[Condition]:
    """Both sides of a threshold, since which one was meant is often what is unclear."""
    kinds = {word.type for word in words}
    typed = [str(word) for word in words if word.type in ("NAME", "NUMBER")]
    names = [str(word) for word in words if word.type == "NAME"]
    at = [word for before, word in pairwise(words) if before.type in ("AT", "HOUR", "FROM")]
    senses = ">=", "<="

    def level(otherwise: float, *used: str) -> float:
        numbers = [float(word) for word in words if word.type == "NUMBER" and word not in used]
        return next(value for value in (*numbers, otherwise, 0.0) if math.isfinite(value))

    if isinstance(case, Fleet):
        near = (_period_near(case, word) for word in words if word in at or word.type in ("CLOCK", "DATED"))
        hour = next(filter(None, near), int(case.demand.idxmax()))
        name = _closest(names, case.names)
        mw = level(next((maximum(unit, hour) / 2 for unit in case.units if unit.name == name), 0), *at)
        when = tuple(range(1, case.hours + 1)) if "ALL_DAY" in kinds else (hour,)
        return [*(Commitment(name, on, when) for on in (True, False)), *(Output(name, s, mw, when) for s in senses)]
    if kinds & {"FLOW", "LINE", "CONGESTED", "UNCONGESTED"} and case.lines:
        line = max(case.lines, key=lambda k: sum(n in typed for n in (k.name, *_ends(case, k.from_bus, k.to_bus))))
        start, end = _ends(case, line.from_bus, line.to_bus)
        return [Flow(start, end, sense, level(0, start, end)) for sense in senses]
    if "PRICE" in kinds:
        bus = _closest(typed, case.buses)
        return [Price(bus, sense, level(max(unit.bids[0] for unit in case.units), bus)) for sense in senses]
    name = _closest(names or typed, [unit.name for unit in case.units])
    half = next(unit.max_mw for unit in case.units if unit.name == name) / 2
    return [Output(name, sense, level(half, name)) for sense in senses]


def _period_near(fleet: Fleet, word: Token) -> int | None:
    if word.type not in ("CLOCK", "DATED"):
        return min(max(int(word), 1), fleet.hours) if word.isdecimal() else None
    try:
        minutes = read_time(word).minutes
    except CflibError:
        return None
    return 1 + int(np.argmin([abs(moment.minutes - minutes) for moment in fleet.clock.moments]))


def _ends(grid: Grid, *positions: int) -> list[str]:
    return [grid.buses[position] for position in positions]


def _closest(typed: Sequence[str], names: Sequence[str]) -> str:
    known = {name.casefold(): name for name in names}
    for cutoff in (1.0, 0.5):
        for word in typed[:8]:
            if close := difflib.get_close_matches(word.casefold(), known, n=1, cutoff=cutoff):
                return known[close[0]]
    return names[0]
