"""Questions about a grid: its own names for them, and the quantities that they ask about."""

from __future__ import annotations

import numpy as np

from cflib.errors import CflibError, find_name
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import market_model
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question, sign
from cflib.types import Floats
from cflib.wording import listing


def quantity(grid: Grid, condition: Condition, outcomes: dict[str, Floats]) -> Floats:
    """What a condition is about, from the generation, flows and prices of one market or of a row per scenario."""
    if isinstance(condition, Flow):
        return outcomes["flows"] @ np.array(grid.directions(condition.from_bus, condition.to_bus))
    if isinstance(condition, Price):
        return outcomes["prices"][..., grid.bus_position(condition.bus)]
    return outcomes["generation"][..., [unit.name for unit in grid.units].index(condition.unit)]


def resolve(grid: Grid, question: Question) -> Question:
    """The question under the grid's own names."""
    return tuple(_resolve(grid, condition) for condition in question)


def _resolve(grid: Grid, condition: Condition) -> Condition:
    if isinstance(condition, Price):
        bus = grid.bus_position(condition.bus)
        if not market_model(grid).network.supplied[bus]:
            raise CflibError(f"Bus {condition.bus} is cut off from all supply, so it has no price.")
        return Price(grid.buses[bus], condition.sense, condition.price)
    if isinstance(condition, Flow) and not condition.hours:
        if not any(grid.directions(condition.from_bus, condition.to_bus)):
            at = grid.bus_position(condition.from_bus)
            ends = {line.from_bus + line.to_bus - at for line in grid.lines if at in (line.from_bus, line.to_bus)}
            raise CflibError(
                f"No line joins buses {condition.from_bus} and {condition.to_bus}. "
                f"Bus {condition.from_bus} is joined to {listing([grid.buses[end] for end in sorted(ends)]) or 'none'}."
            )
        start, end = (grid.buses[grid.bus_position(bus)] for bus in (condition.from_bus, condition.to_bus))
        return Flow(start, end, condition.sense, condition.mw)
    if not isinstance(condition, Output) or condition.hours:
        raise CflibError(
            f"{grid.name} is a DC market of one hour, so '{condition}' does not apply. Ask as 'g5 >= 400'."
        )
    return Output(find_name(condition.unit, [unit.name for unit in grid.units], "unit"), condition.sense, condition.mw)


def met(grid: Grid, question: Question, outcomes: dict[str, Floats]) -> np.ndarray:
    """Which scenarios of a history meet the question."""
    holds = np.ones(len(outcomes["generation"]), bool)
    for condition in question:
        assert not isinstance(condition, Commitment)
        level, unit = (
            (condition.price, grid.scale.price) if isinstance(condition, Price) else (condition.mw, grid.scale.mw)
        )
        holds &= sign(condition) * (quantity(grid, condition, outcomes) - level) * unit >= -1e-6
    return holds
