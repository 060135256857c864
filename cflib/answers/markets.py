"""A released import path."""

from __future__ import annotations

from cflib.checking.fresh import back_end
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.protocol.case import Case, Question, R
from cflib.protocol.solving import SolveOptions


class _MarketKind:
    def resolve(self, case: Case, question: Question) -> Question:
        return case.market.read(question)

    def solve(self, case: Case[R], solver: str | None = None, deadline: Deadline | None = None, gap: float = 0.0) -> R:
        return back_end(case, SolveOptions(solver, deadline or Deadline(), gap)).solve()

    def check(
        self, case: Case[R], question: Question, strict: bool, solver: str | None, deadline: Deadline, gap: float = 0.0
    ) -> Verdict[R]:
        return back_end(case, SolveOptions(solver, deadline, gap)).check(question, strict)


def market_kind(case: Case) -> _MarketKind:
    return _MarketKind()
