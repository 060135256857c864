"""Why a grid's dispatch does not meet a question."""

from __future__ import annotations

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cflib.answers.why.findings import LocalPrice, fewest_causes, visible_moves
from cflib.checking import dc
from cflib.deadline import Deadline
from cflib.errors import OutOfTime, Unbounded
from cflib.markets.dc.conflicts import why_impossible
from cflib.markets.dc.dispatch import BINDING_MW, Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.limits import Limit, Rule, can_be_dropped, without
from cflib.markets.dc.model import market_model
from cflib.markets.dc.prices import ValidPrices
from cflib.markets.power.conditions import Output, Price, Question
from cflib.program.conflict import irreducible
from cflib.program.inputs import Inputs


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


def causes(grid: Grid, question: Question, deadline: Deadline) -> dict[str, Any]:
    """The fields of `Findings` that name the limits without which the question would hold."""
    search = _CauseSearch(grid, question, deadline)
    binding = set(dc.solve(grid).limits())
    try:
        enough = search.sufficient_limits()
    except OutOfTime:
        return {"complete": False}
    groups = [limit for limit in enough if limit not in binding], [limit for limit in enough if limit in binding]
    limits, complete = fewest_causes(groups, search.holds_without)
    words = [str(limit) for limit in limits]
    return {"causes": words, "limits": tuple(limits), "complete": complete, "unbounded": search.unbounded}


class _CauseSearch:
    """Trials of a grid without some of its limits."""

    def __init__(self, grid: Grid, question: Question, deadline: Deadline) -> None:
        self._grid = grid
        self._question = question
        self._deadline = deadline
        self._droppable = can_be_dropped(grid)
        self._loosest = without(grid, self._droppable)  # only emergency ratings are left, so none of them is implied
        self.unbounded = False

    def holds_without(self, limits: Collection[Limit]) -> bool:
        with suppress(Unbounded):
            return self._trial(limits, self._question) is not None
        return False

    def sufficient_limits(self) -> list[Limit]:
        """Those that the market without any would break, or reach. Putting back the others leaves it optimal."""
        try:
            best = dc.meeting_optimum(replace(self._loosest, outages=()), self._question)
        except Unbounded:
            self.unbounded = True
            return self._dropped_in_rounds()
        return [] if best is None else self._in_the_way(best)

    def _dropped_in_rounds(self) -> list[Limit]:
        """Drop the limits that are reached, as far as a cheapest dispatch remains, until the question holds."""
        dropped: list[Limit] = []
        kept: set[Limit] = set()

        def drop(limits: list[Limit]) -> bool:
            """Whether they can go. Once the question holds, no more do."""
            if not self.holds_without(dropped):
                try:
                    self._trial([*dropped, *limits], ())
                except Unbounded:
                    return False
                dropped.extend([limit for limit in limits if limit not in dropped])
            return True

        while not self.holds_without(dropped):
            market = self._trial(dropped, ())
            reached = [] if market is None else self._in_the_way(market)
            if not (untried := [limit for limit in reached if limit not in kept and limit not in dropped]):
                return []
            kept.update(irreducible(untried, drop))
        return dropped

    def _trial(self, limits: Collection[Limit], question: Question) -> Dispatch | None:
        if self._deadline.passed:
            raise OutOfTime("The time limit ran out.")
        return dc.meeting_optimum(without(self._grid, limits), question)

    def _in_the_way(self, market: Dispatch) -> list[Limit]:
        """The limits of the grid that a dispatch breaks or reaches."""
        grid, flows = self._grid, market.flows
        room = {Limit(Rule.UNIT_MINIMUM, u.name): market.generation[u.name] - u.min_mw for u in grid.units}
        room |= {Limit(Rule.LINK_MINIMUM, link.name): flows[link.name] - link.min_mw for link in grid.links}
        room |= {Limit(Rule.LINK_MAXIMUM, link.name): link.max_mw - flows[link.name] for link in grid.links}
        room |= {
            Limit(Rule.RATING, branch.name): branch.rating_mw - abs(flows[branch.name]) for branch in grid.branches
        }
        near = BINDING_MW / grid.scale.mw
        found = [limit for limit in self._droppable if room[limit] < near]
        if outages := market_model(self._loosest).outages:
            found += outages.limits(outages.exceeded(flows.to_numpy(), near))
        return sorted(found, key=lambda limit: limit.rule is Rule.RATING)  # the last are the likeliest to be named


def _local_prices(grid: Grid, question: Question, market: Dispatch) -> tuple[LocalPrice, ...]:
    optimum = dc.optimum(grid)
    assert optimum
    valid = ValidPrices(grid, market_model(grid).network, optimum)
    prices = market.prices.fillna(0.0).to_numpy()

    def at(bus: int) -> LocalPrice:
        shares = valid.demand_shares(bus)
        own, average = valid.at(bus), valid.of_sum(shares)
        by_line, shared = valid.by_line(bus) if own.unique else ({}, None)
        local = LocalPrice(grid.buses[bus], float(prices[bus]), float(prices @ shares), by_line)
        return local._replace(price_range=own, average_range=average, open_part=None if average.unique else shared)

    units, found = {unit.name: unit for unit in grid.units}, []
    for condition in question:
        if isinstance(condition, Output):
            bid = float(market.merit_order().loc[condition.unit, "bid"])
            found.append(at(units[condition.unit].bus)._replace(unit=condition.unit, bid=bid))
        elif isinstance(condition, Price):
            found.append(at(grid.bus_position(condition.bus)))
    return tuple({(price.unit, price.bus): price for price in found}.values())
