"""`knn`, the paper's baseline: the nearest past scenario that meets the question."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from cflib.methods.problem import Outcome, Problem
from cflib.types import Floats


def knn(problem: Problem) -> Outcome:
    clock, start = problem.deadline, problem.deadline.elapsed
    values = problem.first_that_holds(takewhile(lambda _: not clock.passed, past_answers(problem)))
    if values is None:
        none = "No scenario of the history meets the question within your limits."
        return Outcome(reason=None if clock.passed else none)
    return Outcome(values, converged=True, details={"first_answer_seconds": clock.elapsed - start})


def past_answers(problem: Problem) -> list[Floats]:
    """The scenarios that met the question, nearest first. Cut back to the user's limits, they may no longer do so."""
    past, inputs = problem.past, problem.inputs
    if not past or not all(key in past.inputs for key in inputs.keys):
        return []
    scenarios = inputs.tidy(np.array([past.inputs[key][past.met] for key in inputs.keys]).T)
    distances = np.abs(scenarios - inputs.factual) @ inputs.weights
    return [scenarios[at] for at in np.argsort(distances, kind="stable") if distances[at] < problem.radius]
