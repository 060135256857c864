"""Limits and obstacles as values. Only a market's text puts them into words."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, NamedTuple

from cflib.protocol.case import Q


class Limit(NamedTuple):
    """A constraint, or several that are kept or dropped together."""

    rule: str  # its family
    element: str
    outage: str | None = None  # the element after whose loss it holds
    period: int | None = None  # from 1; None for all periods


class Barrier(Enum):
    OWN_RANGE = auto()  # a threshold lies outside the range of what it asks about
    OWN_LIMITS = auto()  # the question conflicts with the limits of what it asks about, whatever else happens
    CONFLICT = auto()  # no feasible solution meets it
    UNDECIDED = auto()  # time ran out before that was known
    PRICE = auto()  # it asks for a price that does not come about
    NEVER_OPTIMAL = auto()  # feasible solutions meet it, but no optimal one


@dataclass(frozen=True)
class Obstacle(Generic[Q]):
    """Why no allowed change makes a question hold."""

    barrier: Barrier
    limits: tuple[Limit, ...] = ()  # that cannot all be kept
    conditions: tuple[Q, ...] = ()  # the part of the question that is in the conflict, if the market can tell
    span: tuple[float, float] = (0.0, 0.0)  # the range, for `OWN_RANGE`
