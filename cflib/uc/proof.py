"""Clear the demands within a radius of answers, or find the answers among them, one box at a time."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field

from cflib.deadline import Deadline
from cflib.uc.cuts import Cut
from cflib.uc.descent import descend, extend
from cflib.uc.master import Proposal, deepest_proposal
from cflib.uc.rounds import add_cut, log_round
from cflib.uc.screen import Part, Screen
from cflib.uc.search import GAP_MW, Search
from cflib.uc.space import Space

_PATIENCE = 4  # refuted proposals before a smaller ball is tried
_FIRST_HORIZON = 0.03  # of the peak demand
_QUICK_SECONDS = 0.3  # up to here the horizon doubles
_LONG_SECONDS = 3.0  # of screening


@dataclass(order=True)
class _Box:
    cleared: float  # no answer in the box is nearer
    part: Part = field(compare=False)
    cuts: list[Cut] | None = field(default=None, compare=False)  # None until it has been screened
    step: float = field(default=math.inf, compare=False)  # how far beyond `cleared` the next ball reaches
    refuted: int = field(default=0, compare=False)


class Proof:
    """The decomposition over one space: all that the user allows, or a few of its hours.

    With a first cut, one master problem takes the whole space. Without, the space is screened out to a horizon that
    grows, and each box that this leaves has a master problem of its own.
    """

    def __init__(self, search: Search, space: Space, first_cut: Cut | None) -> None:
        self.search, self.space, self.stalled, self.hard = search, space, False, False
        self.seconds = 0.0  # spent so far
        self._boxes = [_Box(0.0, Part(space), [first_cut])] if first_cut else []
        self._horizon = math.inf if first_cut else 0.0

    @property
    def cleared(self) -> float:
        return max(min(self._boxes[0].cleared if self._boxes else math.inf, self._horizon), self.search.bound)

    @property
    def done(self) -> bool:
        return self.stalled or self.cleared >= self.search.target

    def advance(self, deadline: Deadline) -> None:
        """One round, on the box that holds the bound back."""
        search, began = self.search, self.search.seconds
        if self.cleared >= self._horizon:
            self._widen()
        box, radius = heapq.heappop(self._boxes), min(self._horizon, search.target)
        box.cleared = max(box.cleared, search.bound)
        screening = box.cuts is None
        if screening:
            self._screen(box, radius)
        else:
            self._decompose(box, min(box.cleared + box.step, radius), deadline)
        if box.cleared < min(self._horizon, search.target):
            heapq.heappush(self._boxes, box)
        self.seconds += search.seconds - began
        if self.space is search.space:
            search.bound = max(search.bound, min(self.cleared, search.target))
            if not screening or self.cleared >= min(radius, search.target):
                log_round(search)

    def _widen(self) -> None:
        """The work grows steeply with the horizon, so starting afresh costs little, and looking too far much."""
        search = self.search
        first = _FIRST_HORIZON * max(self.space.factual.max(), 1.0) * search.weight
        horizon = max(self.cleared * (2 if self.seconds < _QUICK_SECONDS else 1.4), first)
        horizon = search.target if search.target < 1.15 * horizon else horizon
        self._boxes = [_Box(self.cleared, Part(self.space))]
        self._horizon = horizon if horizon < self.space.diameter else math.inf

    def _screen(self, box: _Box, radius: float) -> None:
        assert self.search.hourly
        screen = Screen(self.search, self.search.hourly, radius)
        rest = screen.run(box.part)
        self.hard = self.seconds > _LONG_SECONDS
        for part in screen.others:
            if (nearest := part.box.distance(part.box.nearest)) < radius:
                heapq.heappush(self._boxes, _Box(max(box.cleared, nearest), part))
        if rest is None:
            box.cleared = radius
        else:
            box.part, box.cuts, box.cleared = Part(rest), [], max(box.cleared, rest.distance(rest.nearest))

    def _decompose(self, box: _Box, radius: float, deadline: Deadline) -> None:
        """The ball grows after a success, and shrinks when it proves hard."""
        search, space, cuts = self.search, box.part.box, box.cuts
        assert cuts is not None
        if not cuts and (optimum := search.quick_optimum(space.nearest)):
            cuts.append(Cut.first(search.remember(optimum.schedule), optimum.output))
        step = min(radius, space.diameter) - box.cleared
        clearing = search.clearing if self.space is search.space else search.nearby(space.upper > space.lower)
        proposal = deepest_proposal(search, space, cuts, clearing.program, radius, deadline)
        if proposal.bound >= radius:
            box.cleared, box.step, box.refuted = proposal.bound, 2 * box.step, 0
        elif proposal.demand is None or not self._learn(box, proposal, radius):
            box.step, self.stalled = step / 3, step < GAP_MW * search.weight
        elif box.refuted >= _PATIENCE:
            box.step, box.refuted = max(step / 2, (box.cleared + step) / 8), 0
        self.hard = len(cuts) > 3 or box.step < math.inf

    def _learn(self, box: _Box, proposal: Proposal, radius: float) -> bool:
        """Turn the proposal into a nearer answer or a new cut. False if neither works, for lack of precision."""
        search, demand = self.search, proposal.demand
        assert demand is not None and proposal.on is not None and box.cuts is not None
        own = search.own(proposal.on).dispatch(demand) or search.clearing.meeting(demand)
        if own is None:
            return False
        reply = search.challenge(demand, own.cost)
        if reply is None and (descend(search, own.schedule, demand) or search.offer(demand)):
            return True
        reply = reply or search.known_reply(demand, own.cost) or search.challenge(demand, own.cost, fully=True)
        box.refuted += 1
        if reply is None:
            return False
        return add_cut(box.cuts, *reply, box.part.box.within(radius)) | extend(search, own.schedule, demand)
