"""From a request to a checked answer: run the method, check its claim, and decide what may be said."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cflib.answer import Answer, Status
from cflib.case import Case
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.few_inputs import with_few_inputs
from cflib.history import History
from cflib.inputs import Inputs
from cflib.problem import Method, Outcome, Problem, market_package
from cflib.question import Question

_HISTORY_SHARE = 0.4  # of the time limit, when the history has to be sampled


@dataclass(frozen=True, eq=False)
class Request:
    """The validated arguments of `explain`."""

    case: Case
    question: Question
    inputs: Inputs
    method: str
    solver: str | None
    time_limit: float
    history: History | None
    max_inputs: int | None
    alternatives: int
    strict: bool
    margin: float
    proposition1: bool


def answer_request(request: Request) -> Answer:
    market = market_package(request.case)
    method: Method = market.METHODS[request.method]
    run = method.load()  # importing and compiling happen once a process, and are not the question's time
    if request.max_inputs is not None:
        run = partial(with_few_inputs, run, request.max_inputs)
    deadline = Deadline(request.time_limit)
    case = request.case
    answer = Answer(case, request.question, request.strict, request.method, request.inputs.unit, notes=case.notes)
    try:
        answer = replace(answer, factual=market.solve(case, request.solver, deadline))
        problem: Problem[Any, Any] = Problem(
            case,
            request.question,
            request.inputs,
            answer.factual,
            deadline,
            request.solver,
            request.history,
            request.strict,
            request.margin,
            request.proposition1,
        )
        if problem.check(request.inputs.factual).holds:
            unchanged = _judge(answer, problem, method, Outcome(request.inputs.factual, converged=True))
            return replace(unchanged, status="already_true", runtime=deadline.elapsed)
        if method.needs_history and problem.history is None:
            history = market.sample_history(case, market.HISTORY_SIZE, 0, deadline.share(_HISTORY_SHARE))
            problem = replace(problem, history=history)
            answer = replace(answer, notes=(*answer.notes, f"The history is a sample of {len(history)} scenarios."))
        first, *others = _answers(answer, problem, method, run, 1 + request.alternatives)
        return replace(first, alternatives=tuple(others), runtime=deadline.elapsed)
    except OutOfTime:
        return replace(answer, reason="The time limit ran out while the market was solved.", runtime=deadline.elapsed)


def _answers(
    blank: Answer, problem: Problem[Any, Any], method: Method, run: Callable[[Problem[Any, Any]], Outcome], count: int
) -> list[Answer]:
    """The nearest answer, then the nearest that uses none of the inputs used so far, and so on."""
    answers: list[Answer] = []
    for left in range(count, 0, -1):
        turn = replace(problem, deadline=problem.deadline.share(1.0 if left == 1 else 0.5))
        try:
            outcome = run(turn) if len(turn.inputs) else Outcome(lower_bound=math.inf, converged=True)
            answer = _judge(blank, problem, method, outcome)
        except OutOfTime:
            answer = replace(blank, reason="The time limit ran out.")
        if answer.status == "impossible" and not answers and not answer.reason:
            answer = replace(answer, reason=market_package(problem.case).why_impossible(problem))
        if answer.distance is None:
            return answers or [answer]
        answers.append(replace(answer, runtime=turn.deadline.elapsed))
        problem = replace(problem, inputs=problem.inputs.without(answer.moved))
    return answers


def _judge(blank: Answer, problem: Problem[Any, Any], method: Method, outcome: Outcome) -> Answer:
    """Turn a method's claim into an answer. Only what passes the check and the user's limits is shown."""
    bound = max(float(outcome.lower_bound), 0.0) if method.proves else 0.0
    notes = blank.notes + outcome.notes
    answer = replace(blank, lower_bound=bound, converged=outcome.converged, notes=notes, details=outcome.details)
    if outcome.values is None:
        if bound == math.inf:
            return replace(answer, status="impossible", reason=outcome.reason)
        return replace(answer, reason="The time limit ran out." if problem.deadline.passed else None)
    verdict = problem.check(outcome.values)
    if not (verdict.holds and problem.inputs.allows(outcome.values)):
        reason = "The method's candidate failed the check, and was discarded."
        return replace(answer, converged=False, reason=reason, notes=blank.notes)
    distance = problem.inputs.distance(outcome.values)
    tolerance = method.tolerance * max(problem.inputs.weights[outcome.values != problem.inputs.factual], default=1.0)
    if bound > distance + tolerance:  # a checked answer refutes the bound
        bound, notes = 0.0, (*notes, "The method's lower bound lay beyond this checked answer, and was discarded.")
    proved = method.proves and distance - bound <= tolerance
    before = dict(zip(problem.inputs.keys, problem.inputs.factual.tolist(), strict=True))
    status: Status = "minimal" if proved else "found"
    return replace(
        answer,
        status=status,
        distance=distance,
        lower_bound=min(bound, distance),
        moved={key: (before[key], after) for key, after in problem.inputs.moved(outcome.values).items()},
        counterfactual=verdict.market,
        tie=verdict.tie,
        notes=notes + verdict.notes,
    )
