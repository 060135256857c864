"""At most k inputs changed, for any method: branch and bound over which inputs may move.

A node counts some inputs as used and freezes others; the method, run without the cap, bounds the node from below.
If its answer moves too many inputs, one of the new ones is either frozen or counted, which splits the node.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cflib.errors import OutOfTime
from cflib.methods.problem import Outcome, Problem, Run
from cflib.types import Key

Node = tuple[frozenset[Key], frozenset[Key]]  # used, frozen

_NODE_SHARE = 0.25  # of the remaining time: a hard node must leave time for its children, which give the answers


def with_few_inputs(run: Run, most: int, problem: Problem) -> Outcome:
    everything = frozenset(problem.inputs.keys)
    if len(everything) <= most:
        return run(problem)
    best, radius, unsettled, converged, capped = Outcome(), problem.radius, math.inf, True, False
    order, fewest = itertools.count(), None
    # A node that ran out of time and cannot be split gets a second turn, after all others.
    queue: list[tuple[bool, float, int, Node]] = [(False, 0.0, next(order), (frozenset(), frozenset()))]
    while queue and not problem.deadline.passed:
        problem.report(min(unsettled, radius, *(bound for _, bound, *_ in queue)))
        again, bound, _, (used, frozen) = heapq.heappop(queue)
        inputs = problem.inputs.without(everything - used if len(used) == most else frozen)
        if not len(inputs) or bound >= radius:
            continue
        deadline = problem.deadline.share(1 / (1 + len(queue)) if again else _NODE_SHARE)
        try:
            # A node's bound says nothing of the other nodes.
            outcome = run(replace(problem, inputs=inputs, radius=radius, deadline=deadline, report=lambda _: None))
        except OutOfTime:
            outcome = Outcome()
        bound = max(bound, outcome.lower_bound)
        moved = {} if outcome.values is None else inputs.moved(outcome.values)
        values = problem.inputs.values(moved)
        if 0 < len(moved) <= most and problem.inputs.distance(values) < radius and problem.check(values).holds:
            best, radius = replace(outcome, values=values), problem.inputs.distance(values)
        cut_short = not outcome.converged and deadline.remaining < deadline.elapsed / 4
        if len(moved) > most or (cut_short and len(inputs) > most):
            fewest = fewest or (len(moved) if len(moved) > most else None)
            new = [key for key in _likeliest_first(problem, moved) if key in inputs.keys and key not in used]
            for child in _children(used, frozen, new, most):
                heapq.heappush(queue, (False, bound, next(order), child))
        elif cut_short and not again:
            heapq.heappush(queue, (True, bound, next(order), (used, frozen)))
        else:
            unsettled, converged = min(unsettled, bound), converged and outcome.converged
            capped |= outcome.capped
    waiting = min((bound for _, bound, *_ in queue), default=math.inf)
    bound = min(unsettled, waiting, radius)
    reason = f"It takes a change of more than {most} of the inputs; {fewest} would do."
    return replace(
        best,
        lower_bound=bound,
        converged=converged and waiting >= radius,
        reason=reason if fewest and bound == math.inf else None,
        capped=capped and not queue,
    )


def _likeliest_first(problem: Problem, moved: dict[Key, float]) -> list[Key]:
    """The inputs that moved, largest first; then the others, by how near their period is to an asked one."""
    program, factual = problem.program, dict(zip(problem.inputs.keys, problem.inputs.factual, strict=True))
    asked = program.labels.period[np.flatnonzero(program.asked.rows.any(axis=0))]
    apart = np.abs(program.input_periods[:, None] - asked).min(axis=1, initial=len(program.keys))
    by_period = [program.keys[at] for at in np.argsort(apart, kind="stable") if program.keys[at] in factual]
    return sorted(by_period, key=lambda key: -abs(moved.get(key, factual[key]) - factual[key]))


def _children(used: frozenset[Key], frozen: frozenset[Key], new: list[Key], most: int) -> Iterator[Node]:
    """First the node that counts the largest changes, since it yields an answer; then one for each that is frozen."""
    room = most - len(used)
    yield used | frozenset(new[:room]), frozen
    for count in reversed(range(room)):
        yield used | frozenset(new[:count]), frozen | {new[count]}
