"""From a question to its reason."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic

import pandas as pd

from cflib.answers.why.causes import Causes, find_causes
from cflib.answers.why.reason import Reason
from cflib.checking.conflicts import find_obstacle
from cflib.checking.fresh import back_end
from cflib.program.inputs import Inputs
from cflib.protocol.case import Case, Question, R
from cflib.protocol.limits import Obstacle
from cflib.protocol.solving import SolveOptions


@dataclass(frozen=True, eq=False)
class Granted(Generic[R]):
    """What enforcing a question would do. The fields are those of `Reason`."""

    optimum: R
    holds: bool
    extra_cost: float
    moves: pd.Series
    blocked_by: Obstacle | None = None


def granted(case: Case[R], question: Question, options: SolveOptions) -> Granted[R]:
    """A price cannot be enforced: it holds, or it is out of reach."""
    solves = back_end(case, options)
    market, optimum = solves.market, solves.solve()
    no_moves = market.moves(optimum, optimum, question)
    if solves.holds(question):
        return Granted(optimum, True, 0.0, no_moves)
    if not solves.prices_hold(question):
        return Granted(optimum, False, math.inf, no_moves)
    forced = solves.enforced(question)
    if forced is None:
        return Granted(optimum, False, math.inf, no_moves, find_obstacle(market, question, Inputs.none(), options))
    return Granted(optimum, False, max(market.loss(forced, optimum), 0.0), market.moves(optimum, forced, question))


def find_why(
    decision: R,
    question: Question,
    options: SolveOptions,
    found: Granted[R] | None = None,
    saving: float | None = None,
    notes: tuple[str, ...] = (),
) -> Reason[R]:
    """`found` is what `granted` gave for this question, if that is known."""
    case = decision.case
    found = found or granted(case, question, options)
    prices = case.market.prices(question, found.optimum)
    causes = Causes() if found.holds else find_causes(found.optimum, question, options)
    return Reason(
        case,
        question,
        decision,
        holds=found.holds,
        extra_cost=found.extra_cost,
        moves=found.moves,
        limits=causes.limits,
        complete=causes.complete,
        unbounded=causes.unbounded,
        blocked_by=found.blocked_by,
        prices=prices,
        saving=saving,
        gap=options.gap,
        notes=notes,
    )
