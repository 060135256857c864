"""The kinds of cause by which the report sums up the skipped volume."""

from __future__ import annotations

import re

from cflib.markets.power.limits import Rule
from cflib.protocol.limits import Limit
from cflib.workers.journal import Row

OTHER_LIMITS = "other limits"
_KINDS: dict[str, str] = {
    Rule.RATING: "congestion",
    Rule.LINK_MINIMUM: "congestion",
    Rule.LINK_MAXIMUM: "congestion",
    Rule.EMERGENCY_RATING: "outages",
    Rule.RAMPS: "ramps",
    Rule.MINIMUM_TIMES: "minimum times",
    Rule.UNIT_MINIMUM: "minimum outputs",
    Rule.STARTUP_COST: "start-up costs",
    Rule.RESERVE: "reserves",
}
# Earlier releases stored a row's causes in these words alone. The first that fits counts.
_RELEASED_WORDS = {
    "DC line .*": Rule.LINK_MAXIMUM,
    "the ramp limits of .*": Rule.RAMPS,
    "the minimum up and down times of .*": Rule.MINIMUM_TIMES,
    "the minimum output of .*|.* at its minimum": Rule.UNIT_MINIMUM,
    "the start-up cost of .*": Rule.STARTUP_COST,
    "reserve .*": Rule.RESERVE,
    "line .* after the loss of .*": Rule.EMERGENCY_RATING,
    "line .*": Rule.RATING,
    ".*": Rule.UNIT_MAXIMUM,
}


def rules_of(limits: tuple[Limit, ...]) -> list[str]:
    """What a row stores of its causes, beside their words."""
    return [str(limit.rule) for limit in limits]


def kinds_of_cause(why: Row) -> list[str]:
    rules = why["rules"] if "rules" in why else map(_released_rule, why["causes"])
    return sorted({_KINDS.get(rule, OTHER_LIMITS) for rule in rules})


def _released_rule(cause: str) -> str:
    return next(rule for words, rule in _RELEASED_WORDS.items() if re.fullmatch(words, cause, re.S))
