"""The causes of a decision: limits without which the question would hold, of which none can be left in."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Generic, NamedTuple

from cflib.checking.fresh import back_end
from cflib.errors import OutOfTime, Unbounded
from cflib.program.conflict import irreducible
from cflib.protocol.case import Case, Question, R, Result
from cflib.protocol.limits import Limit
from cflib.protocol.market import Market
from cflib.protocol.solving import SolveOptions


class Causes(NamedTuple):
    limits: tuple[Limit, ...] = ()
    complete: bool = True  # False if time ran out
    unbounded: bool = False  # without all its limits, the market has no optimum


def find_causes(optimum: Result, question: Question, options: SolveOptions) -> Causes:
    """For a question that no optimal solution meets."""
    market = optimum.case.market
    trials = _Trials(market, question, options)
    try:
        enough = trials.sufficient_limits(optimum)
    except OutOfTime:
        return Causes(complete=False)
    limits, complete = _fewest(market.by_likelihood(enough, question, optimum), trials.holds_without)
    return Causes(tuple(limits), complete, trials.unbounded)


class _Trials(Generic[R]):
    """Solves of the market without some of its limits."""

    def __init__(self, market: Market[R], question: Question, options: SolveOptions) -> None:
        self._market = market
        self._question = question
        self._options = options
        self.unbounded = False

    def holds_without(self, limits: Collection[Limit]) -> bool:
        with suppress(Unbounded):
            return self._trial(limits, self._question) is not None
        return False

    def sufficient_limits(self, optimum: R) -> list[Limit]:
        """Those that the market without any would break, or reach. Putting back the others leaves it optimal."""
        try:
            best = self._meeting(self._market.without_limits())
        except Unbounded:
            best, self.unbounded = None, True
        if best is not None:
            return self._market.in_the_way(best, self._meeting)
        for limits in self._market.suspects(self._question, optimum):
            with suppress(Unbounded):
                if (best := self._trial(limits, self._question)) is not None:
                    dropped = set(limits)
                    return [limit for limit in self._market.in_the_way(best, self._meeting) if limit in dropped]
        return self._dropped_in_rounds() if self.unbounded else []

    def _dropped_in_rounds(self) -> list[Limit]:
        """Drop the limits that are reached, as far as an optimum remains, until the question holds."""
        dropped: dict[Limit, None] = {}  # in order
        kept: set[Limit] = set()
        holds = self.holds_without(dropped)

        def drop(limits: list[Limit]) -> bool:
            """Whether they can go. Once the question holds, no more do."""
            nonlocal holds
            if not holds:
                more = dict.fromkeys(limits)
                try:
                    holds = self._trial(dropped | more, self._question) is not None
                except Unbounded:
                    return False
                dropped.update(more)
            return True

        while not holds:
            relaxed = self._trial(dropped, ())
            reached = [] if relaxed is None else self._market.in_the_way(relaxed, self._meeting)
            untried = [limit for limit in reached if limit not in kept and limit not in dropped]
            if not untried:
                return []
            kept.update(irreducible(untried, drop))
        return list(dropped)

    def _meeting(self, case: Case[R]) -> R | None:
        return back_end(case, self._options).meeting_optimum(self._question)

    def _trial(self, limits: Collection[Limit], question: Question) -> R | None:
        self._options.deadline.raise_if_passed()
        return back_end(self._market.without(limits), self._options).meeting_optimum(question)


def _fewest(
    groups: Sequence[Sequence[Limit]], holds_without: Callable[[Collection[Limit]], bool]
) -> tuple[list[Limit], bool]:
    """Of limits without which the question holds, a set of which none can be left in; and whether time allowed that.

    The groups come unlikeliest first. Dropping a limit can also work against a question, so the limits are tried
    again until none can be left in.
    """
    causes = [limit for group in groups for limit in group]
    tried: dict[frozenset[Limit], bool] = {}

    def leave_in(limits: Collection[Limit]) -> bool:
        kept = set(limits)
        rest = [limit for limit in causes if limit not in kept]
        if (key := frozenset(rest)) not in tried:
            tried[key] = bool(rest) and holds_without(key)
        if tried[key]:
            causes[:] = rest
        return tried[key]

    with suppress(OutOfTime):
        for group in filter(None, groups):
            leave_in(group)
        irreducible(list(causes), leave_in)
        while any(leave_in([limit]) for limit in list(causes)):
            pass
        return causes, True
    return causes, False
