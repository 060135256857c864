"""What can be asked of one case by solving it. There is a back end with integer columns, and one without."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

from cflib.checking.verdict import Verdict
from cflib.errors import Infeasible, SolverFailed, Unbounded
from cflib.protocol.case import Question, R
from cflib.protocol.market import Market
from cflib.protocol.solving import Point, SolveOptions
from cflib.types import Floats


class BackEnd(ABC, Generic[R]):
    def __init__(self, market: Market[R], options: SolveOptions) -> None:
        self.market = market
        self.options = options

    def solve(self, best_effort: bool = False) -> R:
        """Clear the market. With `best_effort`, the best solution at the deadline will do, and states its gap."""
        market = self.market
        try:
            point = self._optimum(best_effort)
        except Unbounded as error:
            raise Unbounded(market.text.unbounded()) from error
        if point is None:
            cause = market.why_infeasible(self.options)
            raise Infeasible(f"{market.text.subject} is infeasible: {cause}")
        return self._validated(point)

    @abstractmethod
    def check(self, question: Question, strict: bool = False, known: Sequence[Floats] = ()) -> Verdict[R]:
        """Whether some optimal solution meets the question, or every one if strict.

        Within a gap, the solutions that are `known`, by column of the program, compete with the solver's own.
        """

    def holds(self, question: Question) -> bool:
        """As `check`, with no look for ties where that is dear."""
        return self.check(question).holds

    @abstractmethod
    def meeting_optimum(self, question: Question) -> R | None:
        """An optimal solution that meets the question. It is not validated, since the case may have waived limits.

        Without them the market may have no optimum, which raises `Unbounded`.
        """

    @abstractmethod
    def enforced(self, question: Question) -> R | None:
        """The best solution that meets the question, but for its prices, which cannot be enforced."""

    def prices_hold(self, question: Question) -> bool:
        return True

    @abstractmethod
    def _optimum(self, best_effort: bool) -> Point | None:
        """None if the market is infeasible."""

    def _validated(self, point: Point) -> R:
        result = self.market.result(point)
        if faults := self.market.faults(result):
            raise SolverFailed(self.market.text.invalid(faults[0]))
        return result
