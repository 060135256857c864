"""Why a grid has no dispatch, and the limits that a question can conflict with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.deadline import Deadline
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.model import MarketModel
from cflib.markets.dc.text.sentences import in_a_conflict
from cflib.markets.power.conditions import Condition, Output, Question
from cflib.markets.power.limits import LINE_RULES, Rule, element_and_outage
from cflib.program.conflict import conflict
from cflib.program.inputs import Inputs
from cflib.program.lazy import LazyProgram
from cflib.program.parametric import ParametricProgram
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.wording import listing, number

_RULES = {  # by the rule in the program's labels
    "output": Rule.UNIT_RANGE,
    "link": Rule.LINK_RANGE,
    "rating": Rule.RATING,
    "outage": Rule.EMERGENCY_RATING,
    "capacity": Rule.UNIT_MAXIMUM,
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
    solver = LazyProgram(model.program)
    solver.solve()
    ratings = {limit: rows for limit, rows in groups(solver.program).items() if limit.rule in LINE_RULES}
    return [in_a_conflict(limit) for limit in conflict(solver.program, ratings, None, Deadline())]


def groups(program: ParametricProgram) -> dict[Limit, list[int]]:
    found: dict[Limit, list[int]] = {}
    for at, (rule, element, _) in enumerate(zip(*program.labels, strict=True)):
        if rule in _RULES:
            found.setdefault(Limit(_RULES[rule], *element_and_outage(element)), []).append(at)
    return found


def out_of_range(grid: Grid, question: Question, inputs: Inputs) -> Obstacle[Condition] | None:
    units = {unit.name: unit for unit in grid.units}
    ceilings = dict(zip(inputs.keys, inputs.upper, strict=True))
    for condition in (each for each in question if isinstance(each, Output)):
        unit = units[condition.unit]
        low, high = unit.min_mw, ceilings.get(("capacity", unit.name), unit.max_mw)
        if condition.sense == ">=" and condition.mw > high:
            return Obstacle(Barrier.OWN_RANGE, (Limit(Rule.UNIT_MAXIMUM, unit.name),), (condition,), (low, high))
        if condition.sense == "<=" and condition.mw < low:
            return Obstacle(Barrier.OWN_RANGE, (Limit(Rule.UNIT_MINIMUM, unit.name),), (condition,), (low, high))
    return None
