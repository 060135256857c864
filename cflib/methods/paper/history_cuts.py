"""Section IV-C for a decomposition: a past answer bounds the distance, and commitments that never varied are fixed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cflib.methods.decomposition.search import Search
from cflib.methods.problem import Outcome
from cflib.program.program import Program

_INFEASIBLE = "With the commitments that are constant in the history fixed, the master problem is infeasible."


def with_history_cuts(search: Search, decompose: Callable[[Search, Program], bool]) -> Outcome:
    """`decompose` takes the market that its master problems hold, and says whether it stalled."""
    problem = search.problem
    past = problem.first_that_holds(problem.past_answers())

    def work(search: Search) -> bool:
        market = search.market.opened
        if past is not None:
            search.offer(search.space.with_values(past))
        if problem.past:
            seen = problem.past.solutions()[0]
            constant = np.flatnonzero(seen.min(axis=0) == seen.max(axis=0))
            market = market.bounded(constant, seen[0, constant], seen[0, constant])
            search.details["fixed_commitments"] = len(constant)
        return decompose(search, market)

    outcome = search.run(work)
    if outcome.converged and (outcome.values is None or np.array_equal(outcome.values, past)):  # type: ignore[arg-type]
        return replace(outcome, converged=False, notes=(_INFEASIBLE,))  # the paper counts that as a failure
    return outcome
