"""The limits of a grid that stand in the way of a dispatch."""

from __future__ import annotations

from dataclasses import replace

from cflib.markets.dc.dispatch import BINDING_MW, Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.limits import GridLimit, can_be_dropped, without
from cflib.markets.dc.model import market_model
from cflib.markets.power.limits import Rule


class Loosest:
    """A grid without any limit that can be listed. Only emergency ratings are left, so none of them is implied."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._droppable = can_be_dropped(grid)
        self._loosest = without(grid, self._droppable)

    def without_outages(self) -> Grid:
        return replace(self._loosest, outages=())

    def in_the_way(self, dispatch: Dispatch) -> list[GridLimit]:
        """The limits of the grid itself that a dispatch breaks or reaches."""
        grid, flows = self._grid, dispatch.flows
        room = {GridLimit(Rule.UNIT_MINIMUM, u.name): dispatch.generation[u.name] - u.min_mw for u in grid.units}
        room |= {GridLimit(Rule.LINK_MINIMUM, link.name): flows[link.name] - link.min_mw for link in grid.links}
        room |= {GridLimit(Rule.LINK_MAXIMUM, link.name): link.max_mw - flows[link.name] for link in grid.links}
        room |= {GridLimit(Rule.RATING, line.name): line.rating_mw - abs(flows[line.name]) for line in grid.branches}
        near = BINDING_MW / grid.scale.mw
        found = [limit for limit in self._droppable if room[limit] < near]
        if outages := market_model(self._loosest).outages:
            found += outages.limits(outages.exceeded(flows.to_numpy(), near))
        return sorted(found, key=lambda limit: limit.rule is Rule.RATING)  # the last are the likeliest to be named
