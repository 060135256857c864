"""The steps that every round of a decomposition takes after its master problem."""

from __future__ import annotations

from dataclasses import replace

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.uc.cuts import Cut
from cflib.uc.descent import nearest_by_tangents
from cflib.uc.master import Proposal
from cflib.uc.schedule import Dispatch
from cflib.uc.search import GAP_MW, Rival, Search

STALLED = "The proof stopped early: the remaining cost differences are below the solver's precision."
_MOST_PENALTY_FACTOR = 100
_ANCHORS = 3  # cuts that a rival gets before one with optimality conditions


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


def add_cut(cuts: list[Cut], rival: Rival, dispatch: Dispatch, span: tuple[Floats, Floats]) -> bool:
    """Make the cuts shut out what this dispatch of the rival refutes. False if they already should.

    A rival that comes back was held back by the bounds that stand for its ramps, and gets the true ones there. If it
    has them, its penalty was so low that it missed a demand which it can meet.
    """
    last = next((cut for cut in reversed(cuts) if cut.rival is rival), None)
    if last is None:
        cuts.append(Cut.first(rival, dispatch.output))
        return True
    cut = last.widened(dispatch.output, *span)
    if cut is None:
        if not last.coupled or last.penalty_factor >= _MOST_PENALTY_FACTOR:
            return False
        cut = replace(last, penalty_factor=10 * last.penalty_factor)
    if all(cut.stated(*span).windows.values()) or sum(each.rival is rival for each in cuts) >= _ANCHORS:
        cuts[cuts.index(last)] = cut
    else:  # optimality conditions are dear, so another anchor comes first
        cuts.append(Cut(rival, dispatch.output))
    return True


def log_round(search: Search) -> None:
    bounds = {"lower": min(search.bound, search.radius), "upper": search.radius}
    finite = {name: bound if bound < float("inf") else None for name, bound in bounds.items()}
    search.details.setdefault("rounds", []).append({"seconds": search.seconds, **finite, "rivals": len(search.rivals)})
