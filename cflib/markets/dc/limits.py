"""The limits of a grid as values, their names, and the grid without some of them."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from cflib.markets.dc.grid import Branch, Grid, Link, Unit


class Rule(Enum):
    """What comes before an element's name, and what its limit is called."""

    RATING = "line ", "rating"
    EMERGENCY_RATING = "line ", "emergency rating"
    LINK_MINIMUM = "DC line ", "minimum"
    LINK_MAXIMUM = "DC line ", "maximum"
    UNIT_MINIMUM = "", "minimum"
    UNIT_MAXIMUM = "", "maximum"

    def __init__(self, prefix: str, noun: str) -> None:
        self.prefix = prefix
        self.noun = noun


class Limit(NamedTuple):
    rule: Rule
    element: str
    outage: str | None = None  # the branch after whose loss an emergency rating holds

    @property
    def on_branch(self) -> bool:
        return self.rule in (Rule.RATING, Rule.EMERGENCY_RATING)

    @property
    def on_unit(self) -> bool:
        return self.rule in (Rule.UNIT_MINIMUM, Rule.UNIT_MAXIMUM)

    @property
    def name(self) -> str:
        """Such as "1-4", or "4-5 after the loss of 1-4"."""
        return self.element if self.outage is None else f"{self.element} after the loss of {self.outage}"

    @property
    def subject(self) -> str:
        """Such as "line 1-4"."""
        return self.rule.prefix + self.name

    def __str__(self) -> str:
        return f"{self.subject} at its {self.rule.noun}"


def can_be_dropped(grid: Grid) -> list[Limit]:
    """The limits that can be causes, but for the emergency ratings, of which there is one for each pair of branches."""
    limits = [Limit(Rule.UNIT_MINIMUM, unit.name) for unit in grid.units if unit.min_mw > 0]
    limits += [Limit(Rule.LINK_MINIMUM, link.name) for link in grid.links if link.min_mw > _lowest_flow(link)]
    limits += [Limit(Rule.LINK_MAXIMUM, link.name) for link in grid.links if link.max_mw < math.inf]
    return limits + [Limit(Rule.RATING, branch.name) for branch in grid.branches if branch.rating_mw < math.inf]


def _lowest_flow(link: Link) -> float:
    """Backwards, a line's losses would create power and its bid would earn money. So a one-way line stays so."""
    return 0.0 if link.min_mw >= 0 and (link.loss_fraction or link.bid) else -math.inf


def without(grid: Grid, limits: Collection[Limit]) -> Grid:
    """A unit without its minimum may go down to 0. A branch without its rating keeps its emergency rating."""
    dropped = set(limits)

    def unit_without(unit: Unit) -> Unit:
        return replace(unit, min_mw=0.0) if Limit(Rule.UNIT_MINIMUM, unit.name) in dropped else unit

    def link_without(link: Link) -> Link:
        if Limit(Rule.LINK_MINIMUM, link.name) in dropped:
            link = replace(link, min_mw=_lowest_flow(link))
        return replace(link, max_mw=math.inf) if Limit(Rule.LINK_MAXIMUM, link.name) in dropped else link

    def branch_without(branch: Branch, emergency_mw: float) -> Branch:
        if Limit(Rule.RATING, branch.name) in dropped:
            return replace(branch, rating_mw=math.inf, emergency_mw=emergency_mw)
        return branch

    return replace(
        grid,
        units=tuple(map(unit_without, grid.units)),
        links=tuple(map(link_without, grid.links)),
        branches=tuple(map(branch_without, grid.branches, grid.emergency_ratings.tolist())),
        waived=grid.waived | {(limit.element, limit.outage) for limit in dropped if limit.outage is not None},
    )
