"""Clear balls around the factual demand of answers, or find the answers in them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cflib.deadline import Deadline
from cflib.uc.cuts import Cut
from cflib.uc.descent import descend, extend
from cflib.uc.master import Proposal, deepest_proposal
from cflib.uc.rounds import add_cut, log_round
from cflib.uc.search import GAP_MW, Search
from cflib.uc.space import Space

_PATIENCE = 4  # refuted proposals before a smaller ball is tried


@dataclass
class Proof:
    """The decomposition over one space: all that the user allows, or a few of its hours."""

    search: Search
    space: Space
    cuts: list[Cut]
    cleared: float = 0.0  # no answer in the space is nearer
    step: float = math.inf  # how far beyond that the next ball reaches
    stalled: bool = False
    refuted: int = 0

    @property
    def done(self) -> bool:
        return self.stalled or max(self.cleared, self.search.bound) >= self.search.target

    def advance(self, deadline: Deadline) -> None:
        """One round. The ball grows after a success, and shrinks when it proves hard."""
        search, whole = self.search, self.space is self.search.space
        self.cleared = max(self.cleared, search.bound)
        radius = min(self.cleared + self.step, search.target)
        step = min(radius, self.space.diameter) - self.cleared
        proposal = deepest_proposal(search, self.space, self.cuts, radius, deadline)
        if proposal.bound >= radius:
            self.cleared, self.step, self.refuted = proposal.bound, 2 * self.step, 0
            search.bound = self.cleared if whole else search.bound
        elif proposal.demand is None or not self._learn(proposal, radius):
            self.step, self.stalled = step / 3, step < GAP_MW * search.weight
        elif self.refuted >= _PATIENCE:
            self.step, self.refuted = max(step / 2, (self.cleared + step) / 8), 0
        if whole:
            log_round(search)

    def _learn(self, proposal: Proposal, radius: float) -> bool:
        """Turn the proposal into a nearer answer or a new cut. False if neither works, for lack of precision."""
        search, demand = self.search, proposal.demand
        assert demand is not None and proposal.on is not None
        own = search.own(proposal.on).dispatch(demand) or search.clearing.meeting(demand)
        if own is None:
            return False
        reply = search.challenge(demand, own.cost)
        if reply is None and (descend(search, own.schedule, demand) or search.offer(demand)):
            return True
        reply = reply or search.known_reply(demand, own.cost) or search.challenge(demand, own.cost, fully=True)
        self.refuted += 1
        if reply is None:
            return False
        return add_cut(self.cuts, *reply, self.space.within(radius)) | extend(search, own.schedule, demand)
