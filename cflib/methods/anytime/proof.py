"""Prove that no inputs within a radius meet the question, or find those that do, one box at a time."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field

from cflib.deadline import Deadline
from cflib.methods.anytime.copper_plate.hourly import HourlyMarket
from cflib.methods.anytime.copper_plate.screen import Part, Screen
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.descent import descend, extend
from cflib.methods.decomposition.master import Proposal, deepest_proposal
from cflib.methods.decomposition.rounds import add_cut, log_round
from cflib.methods.decomposition.search import GAP_MW, Search
from cflib.methods.decomposition.space import Space

_PATIENCE = 4  # refuted proposals before a smaller ball is tried
_FIRST_BALL = 0.12  # of the best answer's distance, on a large fleet
_FIRST_HORIZON = 0.03  # of the largest input
_QUICK_SECONDS = 0.3  # up to here the horizon doubles
_LONG_SECONDS = 3.0  # of screening


@dataclass(order=True)
class _Box:
    proved: float  # no answer in the box is nearer
    part: Part = field(compare=False)
    cuts: list[Cut] | None = field(default=None, compare=False)  # None until it has been screened
    step: float = field(default=math.inf, compare=False)  # how far beyond `proved` the next ball reaches
    refuted: int = field(default=0, compare=False)


class Proof:
    """The decomposition over one space: all that the user allows, or a few of its inputs.

    From a first cut, one master problem takes the whole space. With an hourly market, the space is screened out to a
    horizon that grows, and each box that this leaves has a master problem of its own.
    """

    def __init__(self, search: Search, space: Space, start: Cut | HourlyMarket) -> None:
        self.search, self.space, self.stalled, self.hard = search, space, False, False
        self.seconds = 0.0  # spent so far
        self._hourly = start if isinstance(start, HourlyMarket) else None
        self._boxes = [_Box(0.0, Part(space), [start])] if isinstance(start, Cut) else []
        self._horizon = 0.0 if self._hourly else math.inf

    @property
    def proved(self) -> float:
        return max(min(self._boxes[0].proved if self._boxes else math.inf, self._horizon), self.search.bound)

    @property
    def done(self) -> bool:
        return self.stalled or self.proved >= self.search.target

    def advance(self, deadline: Deadline) -> None:
        """One round, on the box that holds the bound back."""
        search, began = self.search, self.search.seconds
        if self.proved >= self._horizon:
            self._widen()
        box, radius = heapq.heappop(self._boxes), min(self._horizon, search.target)
        box.proved = max(box.proved, search.bound)
        screening = box.cuts is None
        if search.narrows and self.space is search.space and box.step == math.inf:
            box.step = _FIRST_BALL * min(search.target, self.space.size * search.weight)
        if screening:
            self._screen(box, radius)
        else:
            self._decompose(box, radius if box.proved + 1.3 * box.step > radius else box.proved + box.step, deadline)
        if box.proved < min(self._horizon, search.target):
            heapq.heappush(self._boxes, box)
        self.seconds += search.seconds - began
        if self.space is search.space:
            search.raise_bound(min(self.proved, search.target))
            if not screening or self.proved >= min(radius, search.target):
                log_round(search)

    def _widen(self) -> None:
        """The work grows steeply with the horizon, so starting afresh costs little, and looking too far much."""
        search = self.search
        first = _FIRST_HORIZON * self.space.size * search.weight
        horizon = max(self.proved * (2 if self.seconds < _QUICK_SECONDS else 1.4), first)
        horizon = search.target if search.target < 1.15 * horizon else horizon
        self._boxes = [_Box(self.proved, Part(self.space))]
        self._horizon = horizon if horizon < self.space.diameter else math.inf

    def _screen(self, box: _Box, radius: float) -> None:
        assert self._hourly
        screen = Screen(self.search, self._hourly, radius)
        rest = screen.run(box.part)
        self.hard = self.seconds > _LONG_SECONDS
        for part in screen.others:
            if (nearest := part.box.distance(part.box.nearest)) < radius:
                heapq.heappush(self._boxes, _Box(max(box.proved, nearest), part))
        if rest is None:
            box.proved = radius
        else:
            box.part, box.cuts, box.proved = Part(rest), [], max(box.proved, rest.distance(rest.nearest))

    def _decompose(self, box: _Box, radius: float, deadline: Deadline) -> None:
        """The ball grows after a success, and shrinks when it proves hard."""
        search, space, cuts = self.search, box.part.box, box.cuts
        assert cuts is not None
        if not cuts and (optimum := search.quick_optimum(space.nearest)):
            cuts.append(Cut.first(search.remember(optimum.schedule), optimum))
        step = min(radius, space.diameter) - box.proved
        clearing = search.clearing if self.space is search.space else search.nearby(space.upper > space.lower)
        proposal = deepest_proposal(search, space, cuts, clearing.program, radius, deadline)
        if proposal.bound >= radius:
            box.proved, box.step, box.refuted = proposal.bound, 2 * box.step, 0
        elif proposal.values is None or not self._learn(box, proposal, radius):
            box.step, self.stalled = step * (1 / 3 if box.proved else _FIRST_BALL), step < GAP_MW * search.weight
        elif box.refuted >= _PATIENCE:
            box.step, box.refuted = (
                max(step / 2, (box.proved + step) / 8) if box.proved or self.space is not search.space else step / 4,
                0,
            )
        self.hard = len(cuts) > 3 or box.step < math.inf

    def _learn(self, box: _Box, proposal: Proposal, radius: float) -> bool:
        """Turn the proposal into a nearer answer or a new cut. False if neither works, for lack of precision."""
        search, values = self.search, proposal.values
        assert values is not None and proposal.solution is not None and box.cuts is not None
        own = search.own(proposal.solution).dispatch(values) or search.clearing.meeting(values)
        if own is None:
            return False
        reply = search.challenge(values, own.cost)
        if reply is None and (descend(search, own.schedule, values) or search.offer(values, own.schedule)):
            return True
        reply = reply or search.known_reply(values, own.cost) or search.challenge(values, own.cost, fully=True)
        box.refuted += 1
        if reply is None:
            return False
        return add_cut(box.cuts, *reply, box.part.box.within(radius)) | extend(search, own.schedule, values)
