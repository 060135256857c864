"""The way in to the fresh solves of a case."""

from __future__ import annotations

from cflib.checking.back_end import BackEnd
from cflib.checking.continuous import ContinuousBackEnd
from cflib.checking.integer import IntegerBackEnd
from cflib.protocol.case import Case, R
from cflib.protocol.solving import SolveOptions


def back_end(case: Case[R], options: SolveOptions | None = None) -> BackEnd[R]:
    """The one that suits the case's program."""
    market, options = case.market, options or SolveOptions()
    return IntegerBackEnd(market, options) if market.structure.integer else ContinuousBackEnd(market, options)
