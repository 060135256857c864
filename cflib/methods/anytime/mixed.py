"""Sides and costs together, on a program with integer columns. Their product in the objective defeats either proof.

So each sort of input is searched alone, and the costs again from the nearest sides at which the question is feasible.
Only that distance is a lower bound.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from cflib.errors import OutOfTime
from cflib.methods.problem import Outcome, Problem, Run
from cflib.program.relaxation import Relaxation
from cflib.program.solvers import solve_program
from cflib.types import Floats

_TOLERANCE = 0.0125  # that of the two searches
_NO_PROOF = "With integer variables, sides and costs are searched in turn, so a mixture of the two may be nearer."
_HELD = "An input that enters both a side and a cost was held still."


def sides_and_costs(problem: Problem, run: Run) -> Outcome:
    inputs, program = problem.inputs, problem.program.over(problem.inputs.keys)
    in_costs, in_sides = abs(program.cost_shift).sum(axis=0) > 0, abs(program.shift).sum(axis=0) > 0
    relaxation = Relaxation(program, inputs)
    feasible = solve_program(relaxation.program, problem.solver, problem.deadline.share(0.2))
    bound = max(feasible.bound, 0.0)
    if bound == math.inf:
        return Outcome(lower_bound=bound, converged=True)
    problem.report(bound)

    turns = [(inputs.factual, in_costs), (inputs.factual, in_sides)]  # where a search starts, and what it holds still
    if bound and feasible.values is not None:  # costs alone cannot help
        turns[1] = inputs.tidy(inputs.factual + relaxation.change(feasible.values)), in_sides
    best, radius = None, problem.radius
    for count, (start, held) in enumerate(turns):
        if radius > bound + _TOLERANCE:
            turn = replace(problem, radius=radius, deadline=problem.deadline.share(1 / (len(turns) - count)))
            values = _nearest_from(start, held, turn, run)
            if values is not None and inputs.distance(values) < radius:
                best, radius = values, inputs.distance(values)
    proved = radius <= bound + _TOLERANCE
    notes = [] if proved else [_NO_PROOF]
    if (in_costs & in_sides).any() and not proved:
        notes.append(_HELD)
    return Outcome(best, bound, proved, tuple(notes), tolerance=_TOLERANCE)


def _nearest_from(start: Floats, held: np.ndarray, problem: Problem, run: Run) -> Floats | None:
    inputs, moved = problem.inputs, problem.inputs.moved(start)
    verdict = problem.check(start)
    if verdict.holds:
        return start
    free = inputs.without(compress(inputs.keys, held))
    if not len(free) or verdict.solution is None:
        return None
    part = replace(
        problem,
        compile=lambda keys: problem.program.over(inputs.keys).at(start).over(keys),
        checker=lambda further, known: problem.checker({**moved, **further}, known),
        inputs=free,
        radius=problem.radius - inputs.distance(start),
        schedules=[],
        report=lambda _: None,
    )
    with suppress(OutOfTime):
        if (values := run(part if moved else replace(part, compile=problem.compile)).values) is not None:
            return inputs.values(moved | free.moved(values))
    return None
