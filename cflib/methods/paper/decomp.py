"""`decomp` and `decomp+cut`: the paper's decomposition, with a master problem that a free solver can take.

The master looks within a radius, and states a rival's cost by `cflib.methods.decomposition.cuts`. Neither changes the
answer. `decomp_plain` has the method without them.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from cflib.methods.anytime.copper_plate.dispatch import quickest_schedules
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.master import nearest_proposal
from cflib.methods.decomposition.rounds import add_cut, log_round, master_deadline, subproblems
from cflib.methods.decomposition.search import Search
from cflib.methods.paper.knn import past_answers
from cflib.methods.problem import Outcome, Problem
from cflib.program.program import Program

_FIRST_RADIUS = 0.03  # of the largest input
_INFEASIBLE = "With the commitments that are constant in the history fixed, the master problem is infeasible."


def decomp(problem: Problem) -> Outcome:
    return Search(problem, quickest_schedules).run(lambda search: _decompose(search, search.market.opened))


def decomp_with_cuts(problem: Problem) -> Outcome:
    """Section IV-C: the nearest past answer bounds the distance, and commitments that never varied are fixed."""
    past = problem.first_that_holds(past_answers(problem))
    outcome = Search(problem, quickest_schedules).run(partial(_decompose_with_cuts, past=past))
    if outcome.converged and (outcome.values is None or np.array_equal(outcome.values, past)):  # type: ignore[arg-type]
        return replace(outcome, converged=False, notes=(_INFEASIBLE,))  # the paper counts that as a failure
    return outcome


def _decompose_with_cuts(search: Search, past: np.ndarray | None) -> bool:
    market = search.market.opened
    if past is not None:
        search.offer(search.space.with_values(past))
    if search.problem.past:
        seen = search.problem.past.solutions()[0]
        constant = np.flatnonzero(seen.min(axis=0) == seen.max(axis=0))
        market = market.bounded(constant, seen[0, constant], seen[0, constant])
        search.details["fixed_commitments"] = len(constant)
    return _decompose(search, market)


def _decompose(search: Search, market: Program) -> bool:
    """A big-M is as large as the range of an input, so the master looks within a radius that grows when it is empty."""
    space, cuts = search.space, list[Cut]()
    radius = _FIRST_RADIUS * space.size * search.weight
    while not search.finished:
        radius = min(radius, search.radius)
        proposal = nearest_proposal(search, cuts, market, radius, master_deadline(search))
        search.raise_bound(proposal.bound)
        if proposal.complete and proposal.values is None:
            radius *= 3
            continue
        try:
            reply = subproblems(search, proposal)
        finally:
            log_round(search)
        if not proposal.complete or search.finished:
            break
        if reply is None or not add_cut(cuts, *reply, space.within(radius)):
            return True
    return False
