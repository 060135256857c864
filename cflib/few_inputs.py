"""At most k inputs changed, for any method: branch and bound over which inputs may move.

A node counts some inputs as used and freezes others; the method, run without the cap, bounds the node from below.
If its answer moves too many inputs, one of the new ones is either frozen or counted, which splits the node.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from cflib.case import Key
from cflib.errors import OutOfTime
from cflib.problem import Outcome, Problem

Node = tuple[frozenset[Key], frozenset[Key]]  # used, frozen

_NODE_SHARE = 0.25  # of the remaining time: a hard node must leave time for its children, which give the answers


def with_few_inputs(run: Callable[[Problem[Any, Any]], Outcome], most: int, problem: Problem[Any, Any]) -> Outcome:
    everything = frozenset(problem.inputs.keys)
    if len(everything) <= most:
        return run(problem)
    best, radius, unsettled, converged = Outcome(), problem.radius, math.inf, True
    order, reason = itertools.count(), None
    queue: list[tuple[float, int, Node]] = [(0.0, next(order), (frozenset(), frozenset()))]
    while queue and queue[0][0] < radius and not problem.deadline.passed:
        bound, _, (used, frozen) = heapq.heappop(queue)
        inputs = problem.inputs.without(everything - used if len(used) == most else frozen)
        if not len(inputs):
            continue
        try:
            outcome = run(replace(problem, inputs=inputs, radius=radius, deadline=problem.deadline.share(_NODE_SHARE)))
        except OutOfTime:
            outcome = Outcome()
        bound = max(bound, outcome.lower_bound)
        moved = {} if outcome.values is None else inputs.moved(outcome.values)
        if len(moved) > most:
            reason = reason or f"It takes a change of more than {most} of the inputs; {len(moved)} would do."
            by_size = sorted(moved, key=lambda key: -abs(moved[key] - inputs.factual[inputs.keys.index(key)]))
            for child in _children(used, frozen, [key for key in by_size if key not in used], most):
                heapq.heappush(queue, (bound, next(order), child))
            continue
        unsettled, converged = min(unsettled, bound), converged and outcome.converged
        values = problem.inputs.values(moved)
        if moved and problem.inputs.distance(values) < radius and problem.check(values).holds:
            best, radius = replace(outcome, values=values), problem.inputs.distance(values)
    waiting = queue[0][0] if queue else math.inf
    bound = min(unsettled, waiting, radius)
    return replace(best, lower_bound=bound, converged=converged and waiting >= radius, reason=reason)


def _children(used: frozenset[Key], frozen: frozenset[Key], new: list[Key], most: int) -> Iterator[Node]:
    """First the node that counts the largest changes, since it yields an answer; then one for each that is frozen."""
    room = most - len(used)
    yield used | frozenset(new[:room]), frozen
    for count in reversed(range(room)):
        yield used | frozenset(new[:count]), frozen | {new[count]}
