"""The steps that every round of a decomposition takes after its master problem."""

from __future__ import annotations

from dataclasses import replace

from cflib.deadline import Deadline
from cflib.uc.cuts import Cut
from cflib.uc.descent import nearest_by_tangents
from cflib.uc.master import Proposal
from cflib.uc.schedule import Dispatch
from cflib.uc.search import GAP_MW, Rival, Search

STALLED = "The proof stopped early: the remaining cost differences are below the solver's precision."
_MOST_PENALTY_FACTOR = 100


def master_deadline(search: Search) -> Deadline:
    """Leave time to check what the master has found when it is stopped."""
    remaining = search.problem.deadline.remaining
    return Deadline(remaining - min(2 * search.check_seconds + 0.1, remaining / 2))


def settle(search: Search, proposal: Proposal) -> tuple[Rival, Dispatch] | None:
    """The subproblems. Returns the rival that refutes the proposal, with its dispatch there, or makes it an answer.

    A big-M times the integrality tolerance lets the master's point slip a little, so an LP first makes it exact.
    """
    if proposal.demand is None or proposal.on is None:
        return None
    demand, distance = proposal.demand, search.space.distance
    own = search.clearing.meeting(demand)
    schedule = own.schedule if own else search.own(proposal.on)
    reply = search.challenge(demand, own.cost) if own else None
    exact = nearest_by_tangents(search, schedule, demand) if schedule.possible else None
    if exact is not None and distance(exact) <= distance(demand) + GAP_MW * search.weight / 2 and search.offer(exact):
        return None
    if reply is None:
        search.offer(demand)
    return reply


def stiffened(cut: Cut) -> Cut | None:
    """A rival that is stated exactly returns if its penalty was so low that it missed a demand which it can meet."""
    return (
        replace(cut, penalty_factor=10 * cut.penalty_factor)
        if cut.coupled and cut.penalty_factor < _MOST_PENALTY_FACTOR
        else None
    )


def log_round(search: Search) -> None:
    bounds = {"lower": min(search.bound, search.radius), "upper": search.radius}
    finite = {name: bound if bound < float("inf") else None for name, bound in bounds.items()}
    search.details.setdefault("rounds", []).append({"seconds": search.seconds, **finite, "rivals": len(search.rivals)})
