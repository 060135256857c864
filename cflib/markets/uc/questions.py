"""Questions about a fleet: its own names for them, and the quantities that they ask about."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.errors import CflibError, find_name
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question, sign
from cflib.markets.uc.case.fleet import RENEWABLES, Fleet
from cflib.types import Floats


def resolve(fleet: Fleet, question: Question) -> Question:
    fleet.require_demand()
    return tuple(_resolve(fleet, condition) for condition in question)


def _resolve(fleet: Fleet, condition: Condition) -> Condition:
    if isinstance(condition, Price):
        raise CflibError(
            f"In unit commitment a question cannot ask for prices, so '{condition}' needs a DC grid. "
            "Ask about a unit, as in 'g2 on at 8' or 'g2 >= 50 at 8'."
        )
    if isinstance(condition, Flow) and not (fleet.network and fleet.network.lines):
        raise CflibError(
            f"{fleet.name} has no lines, so '{condition}' needs a DC grid, or a file with a network and market='whole'."
        )
    noun = fleet.clock.noun
    if not condition.hours:
        raise CflibError(f"In unit commitment a condition names its {noun}s, as in '{condition} at 1-{fleet.hours}'.")
    if condition.hours[-1] > fleet.hours:
        raise CflibError(f"{fleet.name} has {noun}s 1 to {fleet.hours}; there is no {noun} {condition.hours[-1]}.")
    if isinstance(condition, Flow):
        return _resolve_flow(fleet, condition)
    names = [*fleet.names, *(store.name for store in fleet.storage)]
    if fleet.profiled and RENEWABLES not in map(str.casefold, names):
        names.append(RENEWABLES)
    name = find_name(condition.unit, names, "unit")
    if isinstance(condition, Commitment) and name not in fleet.names:
        example = Output(name, ">=", 10, condition.hours)
        raise CflibError(f"{name} is not switched on and off. Ask about its output, as in '{example}'.")
    return replace(condition, unit=name)


def _resolve_flow(fleet: Fleet, flow: Flow) -> Flow:
    assert fleet.network
    if flow.to_bus == "":
        return replace(flow, from_bus=find_name(flow.from_bus, [line.name for line in fleet.network.lines], "line"))
    start, end = (find_name(bus, fleet.network.buses, "bus") for bus in (flow.from_bus, flow.to_bus))
    if not fleet.network.directions(start, end).any():
        raise CflibError(f"No line joins buses {start} and {end}.")
    return replace(flow, from_bus=start, to_bus=end)


def quantity(fleet: Fleet, condition: Output | Flow, outcomes: dict[str, np.ndarray]) -> Floats:
    """The MW by hour that a condition is about, from the outcomes of one day or of many."""
    if isinstance(condition, Flow):
        assert fleet.network
        return fleet.network.directions(condition.from_bus, condition.to_bus) @ outcomes["flows"]
    if condition.unit in (stores := [store.name for store in fleet.storage]):
        return outcomes["storage"][..., stores.index(condition.unit), :]
    summed = [condition.unit] if condition.unit in fleet.names else [unit.name for unit in fleet.profiled]
    return outcomes["generation"][..., np.isin(fleet.names, summed), :].sum(axis=-2)


def met(fleet: Fleet, question: Question, outcomes: dict[str, np.ndarray]) -> np.ndarray:
    """Which days of a history meet the question."""
    days, _, length = outcomes["commitment"].shape
    if length < fleet.hours or (length > fleet.hours and not fleet.can_be_cut):
        size = f"{length} {fleet.clock.noun}s"
        advice = f" Give a demand of {size}." if fleet.can_be_cut else ""
        raise CflibError(f"The history has days of {size}, but the demand has {fleet.hours}.{advice}")
    holds = np.ones(days, bool)
    for condition in question if days else ():
        assert not isinstance(condition, Price)
        periods = np.array(condition.hours) - 1
        if isinstance(condition, Commitment):
            holds &= (outcomes["commitment"][:, fleet.names.index(condition.unit), periods] == condition.on).all(axis=1)
        else:
            beyond = sign(condition) * (quantity(fleet, condition, outcomes)[:, periods] - condition.mw)
            holds &= (beyond * fleet.scale.mw >= -1e-7).all(axis=1)
    return holds
