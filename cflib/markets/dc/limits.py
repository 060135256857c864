"""The limits of a grid as values, their names, and the grid without some of them."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from cflib.markets.dc.grid import Branch, Grid, Link, Unit
from cflib.markets.power.limits import LINE_RULES, MonitoredLine, Rule
from cflib.protocol.limits import Limit

_WORDS: dict[str, tuple[str, str]] = {  # what an element's name stands in, and what its limit is called
    Rule.RATING: ("line {}", "rating"),
    Rule.EMERGENCY_RATING: ("line {}", "emergency rating"),
    Rule.LINK_MINIMUM: ("DC line {}", "minimum"),
    Rule.LINK_MAXIMUM: ("DC line {}", "maximum"),
    Rule.UNIT_MINIMUM: ("{}", "minimum"),
    Rule.UNIT_MAXIMUM: ("{}", "maximum"),
}


class GridLimit(Limit):
    """One that a dispatch can reach."""

    __slots__ = ()

    @property
    def on_branch(self) -> bool:
        return self.rule in LINE_RULES

    @property
    def on_unit(self) -> bool:
        return self.rule in (Rule.UNIT_MINIMUM, Rule.UNIT_MAXIMUM)

    @property
    def name(self) -> str:
        """Such as "1-4", or "4-5 after the loss of 1-4"."""
        return str(MonitoredLine(self.element, self.outage))

    @property
    def subject(self) -> str:
        """Such as "line 1-4"."""
        return _WORDS[self.rule][0].format(self.name)

    @property
    def noun(self) -> str:
        return _WORDS[self.rule][1]

    def __str__(self) -> str:
        return f"{self.subject} at its {self.noun}"


def can_be_dropped(grid: Grid) -> list[GridLimit]:
    """The limits that can be causes, but for the emergency ratings, of which there is one for each pair of branches."""
    limits = [GridLimit(Rule.UNIT_MINIMUM, unit.name) for unit in grid.units if unit.min_mw > 0]
    limits += [GridLimit(Rule.LINK_MINIMUM, link.name) for link in grid.links if link.min_mw > _lowest_flow(link)]
    limits += [GridLimit(Rule.LINK_MAXIMUM, link.name) for link in grid.links if link.max_mw < math.inf]
    return limits + [GridLimit(Rule.RATING, branch.name) for branch in grid.branches if branch.rating_mw < math.inf]


def _lowest_flow(link: Link) -> float:
    """Backwards, a line's losses would create power and its bid would earn money. So a one-way line stays so."""
    return 0.0 if link.min_mw >= 0 and (link.loss_fraction or link.bid) else -math.inf


def without(grid: Grid, limits: Collection[Limit]) -> Grid:
    """A unit without its minimum may go down to 0. A branch without its rating keeps its emergency rating."""
    dropped = set(limits)

    def unit_without(unit: Unit) -> Unit:
        return replace(unit, min_mw=0.0) if GridLimit(Rule.UNIT_MINIMUM, unit.name) in dropped else unit

    def link_without(link: Link) -> Link:
        if GridLimit(Rule.LINK_MINIMUM, link.name) in dropped:
            link = replace(link, min_mw=_lowest_flow(link))
        return replace(link, max_mw=math.inf) if GridLimit(Rule.LINK_MAXIMUM, link.name) in dropped else link

    def branch_without(branch: Branch, emergency_mw: float) -> Branch:
        if GridLimit(Rule.RATING, branch.name) in dropped:
            return replace(branch, rating_mw=math.inf, emergency_mw=emergency_mw)
        return branch

    return replace(
        grid,
        units=tuple(map(unit_without, grid.units)),
        links=tuple(map(link_without, grid.links)),
        branches=tuple(map(branch_without, grid.branches, grid.emergency_ratings.tolist())),
        waived=grid.waived | {(limit.element, limit.outage) for limit in dropped if limit.outage is not None},
    )
