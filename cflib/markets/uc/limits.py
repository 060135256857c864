"""The limits of a fleet as values: those that the rows of its program stand for, and their names."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cflib.markets.power.limits import MonitoredLine, Rule, element_and_outage
from cflib.program.parametric import ParametricProgram
from cflib.protocol.limits import Limit

LINE_ROWS = "line_limit", "outage_limit"
# By the rule of their rows: the limits that have a price of their own in each period.
PRICED = {"reserve_requirement": Rule.RESERVE, "line_limit": Rule.RATING, "outage_limit": Rule.EMERGENCY_RATING}

_WORDS: dict[str, str] = {
    Rule.RAMPS: "the ramp limits of {}",
    Rule.MINIMUM_TIMES: "the minimum up and down times of {}",
    Rule.UNIT_MINIMUM: "the minimum output of {}",
    Rule.STARTUP_COST: "the start-up cost of {}",
    Rule.RESERVE: "reserve {}",
    Rule.RATING: "line {}",
    Rule.EMERGENCY_RATING: "line {}",
}

LimitHours = Mapping[Limit, list[int]]


def limit_text(limit: Limit) -> str:
    return _WORDS[limit.rule].format(MonitoredLine(limit.element, limit.outage))


def priced_rows(program: ParametricProgram) -> np.ndarray:
    """The positions among its limits of those of reserves and lines."""
    return np.flatnonzero(np.isin(program.labels.rule, list(PRICED)))


def limit_hours(program: ParametricProgram, limits: np.ndarray) -> LimitHours:
    """The lines and then the reserves among these limits of the program, each with its hours."""
    found: dict[Limit, set[int]] = {}
    for rule, element, period in zip(*program.labels.take(limits), strict=True):
        if rule in PRICED:
            found.setdefault(Limit(PRICED[rule], *element_and_outage(element)), set()).add(int(period) + 1)
    order = sorted(found, key=lambda limit: (limit.rule is Rule.RESERVE, limit.element, limit.outage or ""))
    return {limit: sorted(found[limit]) for limit in order}
