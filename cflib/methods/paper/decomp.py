"""`decomp` and `decomp+cut`: the paper's decomposition, with a master problem that a free solver can take.

The master looks within a radius, and states a rival's cost by `cflib.methods.decomposition.cuts`. Neither changes the
answer. `decomp_plain` has the method without them.
"""

from __future__ import annotations

from cflib.methods.decomposition.copper_plate import quickest_schedules
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.master import nearest_proposal
from cflib.methods.decomposition.rounds import add_cut, log_round, master_deadline, subproblems
from cflib.methods.decomposition.search import Search
from cflib.methods.paper.history_cuts import with_history_cuts
from cflib.methods.problem import Outcome, Problem
from cflib.program.program import Program

_FIRST_RADIUS = 0.03  # of the largest input


def decomp(problem: Problem) -> Outcome:
    return Search(problem, quickest_schedules).run(lambda search: _decompose(search, search.market.opened))


def decomp_with_cuts(problem: Problem) -> Outcome:
    return with_history_cuts(Search(problem, quickest_schedules), _decompose)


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
