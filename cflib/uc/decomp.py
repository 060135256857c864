"""The paper's method: the projection-based decomposition of Yue, Gao, Zeng and You (2019).

The master problem proposes the nearest demand that beats the known rival schedules. The subproblem clears the market
there. If it finds a cheaper schedule, that becomes a rival; `cflib.uc.cuts` says how its dispatch is stated.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cflib.errors import OutOfTime
from cflib.problem import Outcome, Problem
from cflib.solvers import Program
from cflib.uc.case import Fleet
from cflib.uc.cuts import Cut
from cflib.uc.knn import past_answers
from cflib.uc.master import nearest_proposal
from cflib.uc.matrices import bounded
from cflib.uc.rounds import STALLED, add_cut, log_round, master_deadline, settle
from cflib.uc.search import Search

_FIRST_RADIUS = 0.03  # of the peak demand


def decomp(problem: Problem[Fleet, Any]) -> Outcome:
    search = Search(problem)
    return search.outcome(_decompose(search, search.matrices.program))


def decomp_cut(problem: Problem[Fleet, Any]) -> Outcome:
    """Commitments that never vary in the history are fixed, and the nearest past answer bounds the distance."""
    search = Search(problem)
    with suppress(OutOfTime):
        any(search.offer(search.space.demand(values)) for values in past_answers(problem))
    past = search.best
    market = search.matrices.program
    if problem.history:
        seen = problem.history.outcomes["commitment"]
        market = bounded(market, search.matrices.on, seen.min(axis=0), seen.max(axis=0))
        search.details["fixed_commitments"] = int(np.sum(seen.min(axis=0) == seen.max(axis=0)))
    outcome = search.outcome(_decompose(search, market))
    if outcome.converged and search.best is past:  # the paper counts an infeasible master as a failure
        note = "With the commitments that are constant in the history fixed, the master problem is infeasible."
        return replace(outcome, converged=False, notes=(note,))
    return outcome


def _decompose(search: Search, market: Program) -> tuple[str, ...]:
    """A big-M is as large as the range of demand, so the master looks within a radius that grows when it is empty."""
    space, cuts = search.space, list[Cut]()
    radius = _FIRST_RADIUS * max(space.factual.max(), 1.0) * search.weight
    with suppress(OutOfTime):
        while not search.finished:
            radius = min(radius, search.radius)
            proposal = nearest_proposal(search, cuts, market, radius, master_deadline(search))
            search.bound = max(search.bound, proposal.bound)
            if proposal.complete and proposal.demand is None:
                radius *= 3
                continue
            try:
                reply = settle(search, proposal)
            finally:
                log_round(search)
            if not proposal.complete or search.finished:
                break
            if reply is None or not add_cut(cuts, *reply, space.within(radius)):
                return (STALLED,)
    return ()
