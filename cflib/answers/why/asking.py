"""From a question to its findings."""

from __future__ import annotations

from typing import Any, TypeVar

from cflib.answers.why import dc, uc
from cflib.answers.why.findings import Findings
from cflib.deadline import Deadline
from cflib.markets.power.conditions import Question

F = TypeVar("F", bound=Findings)


def granted(case: Any, question: Question, solver: str | None, deadline: Deadline, gap: float) -> dict[str, Any]:
    """The fields of `Findings` that say what enforcing the question would do."""
    return (dc if case.kind == "dc" else uc).granted(case, question, solver, deadline, gap)


def find_why(
    kind: type[F],
    market: Any,
    question: Question,
    solver: str | None,
    deadline: Deadline,
    gap: float,
    found: dict[str, Any] | None = None,
    **rest: Any,
) -> F:
    """`market` is the decision to be explained, and `found` what `granted` gave for this question, if it is known."""
    case = market.case
    found = dict(found or granted(case, question, solver, deadline, gap))
    if not found["holds"] and case.kind == "dc":
        found |= dc.causes(case, question, deadline)
    elif not found["holds"]:
        found["causes"], found["complete"] = uc.causes(case, question, solver, deadline, gap)
    return kind(case, question, market, gap=gap, **found, **rest)
