"""Questions about a fleet: its own names for them, and the quantities that they ask about."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.cases.fleet import Fleet
from cflib.errors import CflibError, find_name
from cflib.questions.conditions import Commitment, Condition, Output, Question, sign


def resolve(fleet: Fleet, question: Question) -> Question:
    fleet.require_demand()
    return tuple(_resolve(fleet, condition) for condition in question)


def _resolve(fleet: Fleet, condition: Condition) -> Condition:
    if not isinstance(condition, Commitment | Output):
        raise CflibError(
            f"Unit commitment has no flows or prices, so '{condition}' needs a DC grid. "
            "Ask about a unit, as in 'g2 on at 8' or 'g2 >= 50 at 8'."
        )
    if not condition.hours:
        raise CflibError(f"In unit commitment a condition names its hours, as in '{condition} at 1-{fleet.hours}'.")
    if condition.hours[-1] > fleet.hours:
        raise CflibError(f"{fleet.name} has hours 1 to {fleet.hours}; there is no hour {condition.hours[-1]}.")
    return replace(condition, unit=find_name(condition.unit, fleet.names, "unit"))


def met(fleet: Fleet, question: Question, outcomes: dict[str, np.ndarray]) -> np.ndarray:
    """Which days of a history meet the question."""
    days, _, length = outcomes["commitment"].shape
    if length != fleet.hours:
        raise CflibError(f"The history has days of {length} hours, but the demand has {fleet.hours}.")
    holds = np.ones(days, bool)
    for condition in question:
        assert isinstance(condition, Commitment | Output)
        at = slice(None), fleet.names.index(condition.unit), np.array(condition.hours) - 1
        if isinstance(condition, Commitment):
            holds &= (outcomes["commitment"][at] == condition.on).all(axis=1)
        else:
            beyond = sign(condition) * (outcomes["generation"][at] - condition.mw)
            holds &= (beyond * fleet.scale.mw >= -1e-7).all(axis=1)
    return holds
