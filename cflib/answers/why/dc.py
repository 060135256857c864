"""Why a grid's dispatch does not meet a question."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from cflib.answers.why.findings import LocalPrice, fewest_causes, visible_moves
from cflib.cases.grid import Grid
from cflib.checking import dc
from cflib.checking.dc_conflicts import why_impossible
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.dc.dispatch import BINDING_MW, Dispatch
from cflib.markets.dc.model import market_model
from cflib.program.angles import Angles
from cflib.program.inputs import Inputs
from cflib.questions.conditions import Output, Price, Question

_NOISE_PRICE = 1e-6


def granted(grid: Grid, question: Question, solver: str | None, deadline: Deadline, gap: float) -> dict[str, Any]:
    """What enforcing the question would do. A price cannot be enforced: it holds, or it is out of reach."""
    free, holds = dc.solve(grid), dc.check(grid, question, False).holds
    prices_hold = holds or dc.check(grid, tuple(each for each in question if isinstance(each, Price)), False).holds
    forced = free if holds else dc.enforced(grid, question) if prices_hold else None
    found = {"holds": holds, "prices": _local_prices(grid, question, free)}
    moves = visible_moves((forced or free).generation - free.generation, grid.scale.mw)
    if forced is not None:
        return found | {"extra_cost": max(forced.cost - free.cost, 0.0), "moves": moves}
    obstacle = why_impossible(grid, question, Inputs.none(), False, None, deadline) if prices_hold else None
    return found | {"extra_cost": math.inf, "moves": moves, "obstacle": obstacle}


def causes(
    grid: Grid, question: Question, solver: str | None, deadline: Deadline, gap: float
) -> tuple[list[str], bool]:
    """Only the limits that the market without any would break, or reach, can matter."""
    minimums = {f"{unit.name} at its minimum": unit.name for unit in grid.units if unit.min_mw > 0}

    def without(names: Collection[str]) -> Grid:
        idle = {minimums[name] for name in names if name in minimums}
        units = tuple(replace(unit, min_mw=0.0) if unit.name in idle else unit for unit in grid.units)
        lines = (name.removeprefix("line ").rpartition(" at its ")[0] for name in names if name not in minimums)
        return replace(grid, units=units, waived=frozenset(lines))

    def holds_without(names: Collection[str]) -> bool:
        if deadline.passed:
            raise OutOfTime("The time limit ran out.")
        return dc.meeting_optimum(without(names), question) is not None

    best = dc.meeting_optimum(without(minimums).without_ratings(), question)
    if best is None:
        return [], True
    flows, near = best.flows.to_numpy()[: len(grid.branches)], BINDING_MW / grid.scale.mw
    ratings = [
        f"line {b.name} at its rating"
        for b, mw in zip(grid.branches, flows, strict=True)
        if abs(mw) > b.rating_mw - near
    ]
    after_losses = market_model(replace(grid, waived=frozenset(branch.name for branch in grid.branches))).outages
    pairs = after_losses.names(after_losses.exceeded(flows, near)) if after_losses else []
    below = [
        f"{u.name} at its minimum" for u in grid.units if u.min_mw > 0 and best.generation[u.name] < u.min_mw + near
    ]
    limits, binding = (
        below + [f"line {pair} at its emergency rating" for pair in pairs] + ratings,
        set(dc.solve(grid).binding),
    )
    groups = [name for name in limits if name not in binding], [name for name in limits if name in binding]
    return fewest_causes(groups, holds_without)


def _local_prices(grid: Grid, question: Question, market: Dispatch) -> tuple[LocalPrice, ...]:
    units, found = {unit.name: unit for unit in grid.units}, []
    for condition in question:
        if isinstance(condition, Output):
            bid = float(market.merit_order().loc[condition.unit, "bid"])
            found.append(_split(grid, market, units[condition.unit].bus)._replace(unit=condition.unit, bid=bid))
        elif isinstance(condition, Price):
            found.append(_split(grid, market, grid.bus_position(condition.bus)))
    return tuple({(price.unit, price.bus): price for price in found}.values())


def _split(grid: Grid, market: Dispatch, bus: int) -> LocalPrice:
    """Each line's dual times its shift factor from the island's demand to the bus."""
    network, optimum = market_model(grid).network, dc.optimum(grid)
    assert optimum
    program, _, duals = optimum
    weights = np.bincount([d.bus for d in grid.loads], [max(d.mw, 0) for d in grid.loads], len(grid.buses))
    weights = weights * (network.islands == network.islands[bus])
    at_bus = 1.0 * (np.arange(len(weights)) == bus)
    weights = weights / weights.sum() if weights.any() else at_bus
    lines = np.flatnonzero(np.isin(program.labels.rule, ("rating", "outage")) & (np.abs(duals) > _NOISE_PRICE))
    by_line: dict[str, float] = {}
    if len(lines):
        on_angles = program.matrix[:, program.angles]
        angles = Angles(program).solve((at_bus - weights)[program.angle_rows])
        shares = -duals[lines] * (on_angles[lines - program.columns] @ angles) / grid.scale.price
        for name, share in sorted(
            zip(program.labels.element[lines], shares.tolist(), strict=True), key=lambda x: -abs(x[1])
        ):
            if abs(share) * grid.scale.price > _NOISE_PRICE:
                by_line[f"line {name}"] = by_line.get(f"line {name}", 0.0) + share
    prices = market.prices.to_numpy()
    return LocalPrice(grid.buses[bus], float(prices[bus]), float(np.nan_to_num(prices) @ weights), by_line)
