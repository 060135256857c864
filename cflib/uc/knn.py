"""The paper's baseline: the nearest past day that meets the question."""

from __future__ import annotations

from typing import Any

import numpy as np

from cflib.case import Floats
from cflib.errors import CflibError
from cflib.problem import Outcome, Problem
from cflib.question import Commitment, Output, sign
from cflib.uc.case import Fleet


def knn(problem: Problem[Fleet, Any]) -> Outcome:
    clock = problem.deadline
    start = clock.elapsed
    for values in past_answers(problem):
        if problem.check(values).holds:
            return Outcome(values, converged=True, details={"first_answer_seconds": clock.elapsed - start})
    return Outcome(notes=("No day of the history meets the question within your limits.",))


def past_answers(problem: Problem[Fleet, Any]) -> list[Floats]:
    """The days that met the question, nearest first and not yet checked, moved to within the user's limits."""
    history, inputs, fleet = problem.history, problem.inputs, problem.case
    if history is None:
        return []
    if history.demand.shape[1] != fleet.hours:
        raise CflibError(f"The history has days of {history.demand.shape[1]} hours, but the demand has {fleet.hours}.")
    met = np.ones(len(history), dtype=bool)
    for condition in problem.question:
        assert isinstance(condition, Commitment | Output)
        unit, hours = fleet.names.index(condition.unit), np.array(condition.hours) - 1
        if isinstance(condition, Commitment):
            met &= (history.outcomes["commitment"][:, unit, hours] == condition.on).all(axis=1)
        else:
            met &= (sign(condition) * (history.outcomes["generation"][:, unit, hours] - condition.mw) >= -1e-7).all(
                axis=1
            )
    days = history.demand.to_numpy(float)[met][:, [int(hour) - 1 for _, hour in inputs.keys]]
    allowed = [day for day in map(inputs.tidy, days) if inputs.allows(day) and inputs.distance(day) < problem.radius]
    return sorted(allowed, key=inputs.distance)
