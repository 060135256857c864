"""`knn`, the paper's baseline: the nearest past scenario that meets the question."""

from __future__ import annotations

from itertools import takewhile

from cflib.methods.problem import Outcome, Problem


def knn(problem: Problem) -> Outcome:
    clock, start = problem.deadline, problem.deadline.elapsed
    values = problem.first_that_holds(takewhile(lambda _: not clock.passed, problem.past_answers()))
    if values is None:
        none = "No scenario of the history meets the question within your limits."
        return Outcome(reason=None if clock.passed else none)
    return Outcome(values, converged=True, details={"first_answer_seconds": clock.elapsed - start})
