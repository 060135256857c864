"""What differs between grids and fleets, under the same names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cflib.checking import dc, uc
from cflib.checking.verdict import Verdict
from cflib.markets.dc import conflicts as dc_conflicts
from cflib.markets.dc import history as dc_history
from cflib.markets.dc import model as dc_model
from cflib.markets.dc import questions as dc_questions
from cflib.markets.power.conditions import Question
from cflib.markets.uc import conflicts as uc_conflicts
from cflib.markets.uc import history as uc_history
from cflib.markets.uc import program as uc_program
from cflib.markets.uc import questions as uc_questions
from cflib.program.parametric import ParametricProgram
from cflib.protocol.case import Case
from cflib.protocol.history import History
from cflib.types import Floats


@dataclass(frozen=True)
class MarketKind:
    """Each function takes the case first."""

    resolve: Callable[..., Question]  # the question under the case's own names, or an error
    program: Callable[..., ParametricProgram]
    solve: Callable[..., Any]  # raises Infeasible or OutOfTime
    check: Callable[..., Verdict[Any]]
    why_impossible: Callable[..., str]
    met: Callable[..., np.ndarray]
    sample_history: Callable[..., History]  # shorter if the deadline passes
    record_history: Callable[..., History]
    recorded: Callable[..., tuple[Floats, Floats]]
    history_size: int


def _kind(questions: Any, program: Any, checking: Any, conflicts: Any, history: Any) -> MarketKind:
    solves = program.market_program, checking.solve, checking.check, conflicts.why_impossible
    past = history.sample_history, history.record_history, history.recorded, history.HISTORY_SIZE
    return MarketKind(questions.resolve, *solves, questions.met, *past)


_KINDS = {
    "dc": _kind(dc_questions, dc_model, dc, dc_conflicts, dc_history),
    "uc": _kind(uc_questions, uc_program, uc, uc_conflicts, uc_history),
}


def market_kind(case: Case) -> MarketKind:
    return _KINDS[case.kind]
