"""The steps that every round of a decomposition takes after its master problem."""

from __future__ import annotations

import math
from dataclasses import replace

from cflib.deadline import Deadline
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.descent import nearest_by_tangents
from cflib.methods.decomposition.master import Proposal
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import GAP_MW, Rival, Search
from cflib.types import Floats

MOST_PENALTY_FACTOR = 100
_ANCHORS = 3  # cuts that a rival gets before one with optimality conditions


def master_deadline(search: Search) -> Deadline:
    """Leave time to check what the master has found when it is stopped."""
    remaining = search.problem.deadline.remaining
    return Deadline(remaining - min(2 * search.check_seconds + 0.1, remaining / 2))


def subproblems(search: Search, proposal: Proposal) -> tuple[Rival, Dispatch] | None:
    """Returns the rival that refutes the proposal, with its dispatch there, or makes the proposal an answer.

    A big-M times the integrality tolerance lets the master's point slip a little, so an LP first makes it exact.
    """
    if proposal.values is None or proposal.solution is None:
        return None
    values, distance = proposal.values, search.space.distance
    own = search.clearing.meeting(values)
    schedule = own.schedule if own else search.own(proposal.solution)
    reply = search.challenge(values, own) if own else None
    exact = nearest_by_tangents(search, schedule, values) if schedule.possible else None
    if (
        exact is not None
        and distance(exact) <= distance(values) + GAP_MW * search.weight / 2
        and search.offer(exact, schedule)
    ):
        return None
    if reply is None:
        search.offer(values, schedule)
    return reply


def add_cut(cuts: list[Cut], rival: Rival, dispatch: Dispatch, span: tuple[Floats, Floats]) -> bool:
    """Make the cuts shut out what this dispatch of the rival refutes. False if they already should.

    A rival that comes back was held back by the shares that stand for its rows, and gets the true ones there. If it
    has them, its penalty was so low that it missed inputs which it can meet, or its curves lack a breakpoint.
    """
    own = [cut for cut in cuts if cut.rival is rival]
    if not own:
        cuts.append(Cut.first(rival, dispatch, span))
        return True
    last, inputs = own[-1], rival.schedule.market.input_columns
    cut, stated = last.widened(dispatch, *span), last.stated(*span)
    if cut is None and stated and not stated.explicit and last.penalty_factor < MOST_PENALTY_FACTOR:
        cut = replace(last, penalty_factor=10 * last.penalty_factor)
    stated = cut.stated(*span) if cut else None
    if cut and stated and (stated.explicit or (len(own) >= _ANCHORS and stated.affordable)):
        cuts[cuts.index(last)] = cut
    elif any(abs(each.anchor.solution - dispatch.solution)[inputs].sum() < GAP_MW / 20 for each in own):
        return False
    else:  # optimality conditions are dear, so another anchor comes first
        cuts.append(Cut(rival, dispatch))
    return True


def log_round(search: Search) -> None:
    bounds = {"lower": min(search.bound, search.radius), "upper": search.radius}
    finite = {name: bound if bound < math.inf else None for name, bound in bounds.items()}
    search.details.setdefault("rounds", []).append({"seconds": search.seconds, **finite, "rivals": len(search.rivals)})
