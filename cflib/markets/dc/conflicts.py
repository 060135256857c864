"""Why a grid has no dispatch, or why no allowed change makes a question hold."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

import numpy as np

from cflib.deadline import Deadline
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import MarketModel, market_model
from cflib.markets.power.conditions import Output, Price, Question
from cflib.program.conflict import conflict
from cflib.program.inputs import Inputs
from cflib.program.lazy import LazyProgram
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.relaxation import Relaxation
from cflib.wording import listing, number

_LIMITS = {
    "output": "the output limits of {}",
    "link": "the limits of DC line {}",
    "rating": "the rating of line {}",
    "outage": "the emergency rating of line {}",
    "capacity": "the capacity of {}",
}


def why_infeasible(model: MarketModel) -> str:
    grid = model.grid
    withdrawn = np.array(grid.fixed_mw)
    np.add.at(withdrawn, [load.bus for load in grid.loads], grid.demand.to_numpy())
    cut_off = [grid.buses[at] for at in np.flatnonzero(~model.network.supplied & (withdrawn != 0))]
    if cut_off or not grid.units:
        return f"load is cut off from all supply at bus {listing(cut_off, most=20)}" if cut_off else "it has no units"
    linked = {model.network.islands[bus] for link in grid.links for bus in (link.from_bus, link.to_bus)}
    for island in sorted(set(model.network.islands) - linked):
        members = model.network.islands == island
        units = [unit for unit in grid.units if members[unit.bus]]
        least, most, demand = sum(u.min_mw for u in units), sum(u.max_mw for u in units), withdrawn[members].sum()
        if not least <= demand <= most:
            buses = listing([grid.buses[at] for at in np.flatnonzero(members)])
            where = "" if members.all() else f" on the island of bus {buses}"
            return f"demand{where} is {number(demand)} MW, and the units give {number(least)} to {number(most)} MW"
    if grid.outages and LazyProgram(replace(model.program, with_violated=None)).solve() is not None:
        return f"no dispatch survives every outage. These cannot all be kept: {listing(_insecure(model), most=12)}"
    return "the units could cover the demand, but not within the line ratings"


def _insecure(model: MarketModel) -> list[str]:
    """Ratings that conflict, given the units' limits. None can be left out."""
    follower = LazyProgram(model.program)
    follower.solve()
    program = follower.program
    groups = _groups(program, np.arange(len(program.lower)), ("rating", "outage"))
    return conflict(program, groups, None, Deadline())


def _groups(market: ParametricProgram, limits: np.ndarray, rules: Container[str]) -> dict[str, list[int]]:
    """The limits of these rules, under their names in words."""
    groups: dict[str, list[int]] = {}
    for rule, element, _, limit in zip(*market.labels, limits, strict=True):
        if rule in rules:
            groups.setdefault(_LIMITS[rule].format(element), []).append(limit)
    return groups


def why_impossible(
    grid: Grid, question: Question, inputs: Inputs, strict: bool, solver: str | None, deadline: Deadline
) -> str:
    units = {unit.name: unit for unit in grid.units}
    ceilings = dict(zip(inputs.keys, inputs.upper, strict=True))
    for condition in question:
        if isinstance(condition, Output):
            unit = units[condition.unit]
            most = ceilings.get(("capacity", unit.name), unit.max_mw)
            if condition.sense == ">=" and condition.mw > most:
                return f"The unit's own limit forbids it: the maximum of {unit.name} is {number(most)} MW."
            if condition.sense == "<=" and condition.mw < unit.min_mw:
                return f"The unit's own limit forbids it: the minimum of {unit.name} is {number(unit.min_mw)} MW."
    market, scaled = market_model(grid, question, inputs.keys).program, inputs.scaled(grid.scale)
    if limits := with_all_rows(market, lambda grown: _conflicting_limits(grown, question, scaled, deadline)):
        allowed = "under any allowed change" if len(inputs) else "with the inputs as they are"
        return f"No dispatch can meet it {allowed}. These cannot all be kept: {listing(limits, most=12)}."
    if any(isinstance(condition, Price) for condition in question):
        return "No allowed change leads the market to such a price."
    return f"It is feasible, but never {'the only cheapest' if strict else 'cheapest'} under any allowed change."


def _conflicting_limits(market: ParametricProgram, question: Question, inputs: Inputs, deadline: Deadline) -> list[str]:
    relaxation = Relaxation(market, inputs)
    if (program := LinearProgram(relaxation.program)).solve():
        values = program.solution()[0]
        market.require_rows(values, relaxation.change(values))
        return []
    asked = [f"'{condition}'" for condition in question if not isinstance(condition, Price)]
    groups: dict[str, list[int]] = {}
    for name, limit in zip(asked, relaxation.question_limits, strict=True):
        groups.setdefault(name, []).append(limit)
    groups |= _groups(market, relaxation.market_limits, _LIMITS)
    prices = [f"'{c}'" for c in question if isinstance(c, Price) and relaxation.uses_prices]
    ranges = ["the limits on what may change"] * bool(len(inputs))
    return [*prices, *conflict(relaxation.program, groups, None, deadline), *ranges]
