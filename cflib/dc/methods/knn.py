"""`knn`: the nearest past scenario that meets the question."""

from __future__ import annotations

import numpy as np

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.checker import TOLERANCE
from cflib.dc.market import Dispatch, quantity
from cflib.problem import Outcome, Problem
from cflib.question import Commitment, Price, sign


def run(problem: Problem[Grid, Dispatch]) -> Outcome:
    """Under the user's limits a scenario is cut back to them first, so it may no longer pass the check."""
    history, inputs = problem.history, problem.inputs
    if not history:
        return Outcome(notes=("The history is empty.",))
    met = np.ones(len(history), bool)
    for condition in problem.question:
        assert not isinstance(condition, Commitment)
        threshold = condition.price if isinstance(condition, Price) else condition.mw
        met &= sign(condition) * (quantity(problem.case, condition, history.outcomes) - threshold) >= -TOLERANCE
    past: Floats = history.demand[[name for _, name in inputs.keys]].to_numpy()[met]
    candidates = np.clip(past, inputs.lower, inputs.upper)
    for at in np.argsort(np.abs(candidates - inputs.factual) @ inputs.weights, kind="stable"):
        if problem.deadline.passed:
            return Outcome()
        if problem.check(candidates[at]).holds:
            return Outcome(candidates[at], converged=True)
    return Outcome(notes=("No scenario of the history meets the question within your limits.",))
