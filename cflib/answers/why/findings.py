"""What `cflib.why` finds, and the search for causes that both markets share."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from cflib.errors import OutOfTime
from cflib.markets.dc.limits import Limit
from cflib.markets.dc.prices import PriceRange
from cflib.markets.power.conditions import Question, question_text
from cflib.program.conflict import irreducible

L = TypeVar("L", bound=Hashable)


class LocalPrice(NamedTuple):
    """The price at a bus is the demand-weighted average, plus what each congested line adds there. All in $/MWh.

    A price or an average that is not unique is one valid value of its range. Such a price has no `by_line`.
    """

    bus: str
    price: float
    average: float
    by_line: dict[str, float]
    unit: str | None = None
    bid: float | None = None  # for the unit's next MW
    price_range: PriceRange = PriceRange(-math.inf, math.inf)
    average_range: PriceRange = PriceRange(-math.inf, math.inf)
    open_part: str | None = None  # the entry of `by_line` that moves with an average which is not unique

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values. What is not unique is null, and so is an open end of its range."""
        return self._asdict() | {
            "price": self.price if self.price_range.unique else None,
            "average": self.average if self.average_range.unique else None,
            "by_line": {line: None if line == self.open_part else part for line, part in self.by_line.items()},
            "price_range": [end if math.isfinite(end) else None for end in self.price_range],
            "average_range": [end if math.isfinite(end) else None for end in self.average_range],
        }


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    case: Any
    question: Question
    market: Any  # the decision that is explained: the optimum, or the operator's schedule
    holds: bool  # some optimal solution meets the question
    extra_cost: float  # of enforcing the question; infinite if that is infeasible
    moves: pd.Series  # by unit, the MW that enforcing it adds; in a fleet, the MWh in the asked hours
    causes: list[str] = field(default_factory=list)  # without these limits it would hold
    complete: bool = True  # False if time ran out: the causes may then be too many, or missing
    obstacle: str | None = None  # why enforcing it is infeasible
    prices: tuple[LocalPrice, ...] = ()
    saving: float | None = None  # what the optimum saves on the operator's schedule, if one was given
    gap: float = 0.0
    notes: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()  # of a grid: `causes` as values
    unbounded: bool = False  # without all its limits, the market has no cheapest dispatch

    @property
    def displaced(self) -> pd.Series:
        """What the units that would give way lose, most first."""
        return -self.moves[self.moves < 0].sort_values()

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values. An infinite extra cost is null."""
        return {
            "case": self.case.name,
            "question": question_text(self.question),
            "holds": self.holds,
            "extra_cost": self.extra_cost if math.isfinite(self.extra_cost) else None,
            "displaced": self.displaced.to_dict(),
            "prices": [price.to_dict() for price in self.prices],
            "notes": list(self.notes),
        } | {name: getattr(self, name) for name in ("causes", "complete", "obstacle", "saving", "gap")}


def visible_moves(moves: pd.Series, mw: float) -> pd.Series:
    """Without the solver's noise. `mw` working units make a MW."""
    return moves[moves.abs() * mw > 1e-4]


def fewest_causes(
    groups: Sequence[Sequence[L]], holds_without: Callable[[Collection[L]], bool]
) -> tuple[list[L], bool]:
    """Of limits without which the question holds, a set of which none can be left in; and whether time allowed that.

    The groups come unlikeliest first. Dropping a limit can also work against a question, so the limits are tried
    again until none can be left in.
    """
    causes, tried = [name for group in groups for name in group], dict[frozenset[L], bool]()

    def leave_in(names: Collection[L]) -> bool:
        kept = set(names)
        rest = [name for name in causes if name not in kept]
        if (key := frozenset(rest)) not in tried:
            tried[key] = bool(rest) and holds_without(key)
        if tried[key]:
            causes[:] = rest
        return tried[key]

    with suppress(OutOfTime):
        for group in filter(None, groups):
            leave_in(group)
        irreducible(list(causes), leave_in)
        while any(leave_in([name]) for name in list(causes)):
            pass
        return causes, True
    return causes, False
