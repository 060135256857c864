"""Prove that no inputs within a radius meet the question, or find those that do, one box at a time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from cflib.deadline import Deadline
from cflib.methods.anytime.copper_plate.hourly import HourlyMarket
from cflib.methods.anytime.copper_plate.screen import Part, Screen
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.descent import descend, extend
from cflib.methods.decomposition.master import Proposal, deepest_proposal
from cflib.methods.decomposition.rounds import add_cut, log_round
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import GAP_MW, Search
from cflib.methods.decomposition.space import Space
from cflib.program.clearing import Clearing

_PATIENCE = 4  # refuted proposals before a smaller ball is tried
_FIRST_BALL = 0.12  # of a ball that proved too hard to start with
_GROWTH = 3  # of the step, after a ball that took no new cut
_FIRST_HORIZON = 0.03  # of the largest input
_QUICK_SECONDS = 0.3  # up to here the horizon doubles


@dataclass(order=True)
class _Box:
    proved: float  # no answer in the box is nearer
    part: Part = field(compare=False)
    cuts: list[Cut] | None = field(default=None, compare=False)  # None until it has been screened
    step: float = field(default=math.inf, compare=False)  # how far beyond `proved` the next ball reaches
    refuted: int = field(default=0, compare=False)


class Proof:
    """The decomposition over one space: all that the user allows, or a few of its inputs.

    From first cuts, one master problem takes the space, out to a radius that grows. With an hourly market, the space is
    screened out to a horizon that grows, and each box that this leaves has a master problem of its own.

    Args:
        market: gives the market of the master problems, if that is a restricted one.
        step: the first radius of the master problems.
    """

    def __init__(
        self,
        search: Search,
        space: Space,
        start: list[Cut] | HourlyMarket,
        market: Callable[[], Clearing[Dispatch]] | None = None,
        step: float = math.inf,
    ) -> None:
        self.search, self.space, self._market = search, space, market
        self.stalled = False
        self.seconds = 0.0  # spent so far
        self._hourly = start if isinstance(start, HourlyMarket) else None
        self._boxes = [_Box(0.0, Part(space), start, step)] if isinstance(start, list) else []
        self._horizon = 0.0 if self._hourly else math.inf

    @property
    def proved(self) -> float:
        return max(min(self._boxes[0].proved if self._boxes else math.inf, self._horizon), self.search.bound)

    @property
    def done(self) -> bool:
        return self.stalled or self.proved >= self.search.target

    @property
    def next_radius(self) -> float:
        step = self._boxes[0].step if self._boxes else math.inf
        return min(self.proved + step, self.search.target, self.space.diameter)

    def advance(self, deadline: Deadline, least_radius: float = 0.0) -> None:
        """One round, on the box that holds the bound back. A first round looks at least so far."""
        search, began = self.search, self.search.seconds
        if self.proved >= self._horizon:
            self._widen()
        box, radius = heapq.heappop(self._boxes), min(self._horizon, search.target)
        box.proved = max(box.proved, search.bound)
        screening = box.cuts is None
        if not self.seconds:
            box.step = max(box.step, least_radius - box.proved)
        if screening:
            self._screen(box, radius)
        else:
            self._decompose(box, radius if box.proved + 1.3 * box.step > radius else box.proved + box.step, deadline)
        if box.proved < self._horizon:  # a candidate may yet fail, and then the search goes on beyond it
            heapq.heappush(self._boxes, box)
        self.seconds += search.seconds - began
        if self._market is None:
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
            cuts.append(Cut.first(search.remember(optimum.schedule), optimum, (space.lower, space.upper)))
        step = min(radius, space.diameter) - box.proved
        clearing = self._market() if self._market else search.clearing
        proposal = deepest_proposal(search, space, cuts, clearing.program, radius, deadline)
        if proposal.bound >= radius:
            box.proved = proposal.bound
            box.step *= 2 if box.refuted else _GROWTH
            box.refuted = 0
        elif proposal.values is None or not self._learn(box, clearing, proposal, radius):
            box.step = step * (1 / 3 if box.proved else _FIRST_BALL)
            self.stalled = step < GAP_MW * search.weight
        elif box.refuted >= _PATIENCE:
            box.step = max(step / 2, (box.proved + step) / 8) if box.proved or self._market else step / 4
            box.refuted = 0

    def _learn(self, box: _Box, clearing: Clearing[Dispatch], proposal: Proposal, radius: float) -> bool:
        """Turn the proposal into a nearer answer or a new cut. False if neither works, for lack of precision."""
        search, values = self.search, proposal.values
        assert values is not None and proposal.solution is not None and box.cuts is not None
        own = search.own(proposal.solution).dispatch(values) or clearing.meeting(values)
        if own is None:
            return False
        reply = search.known_reply(values, own.cost) if search.narrows else None
        reply = reply or search.challenge(values, own)
        if reply is None and (descend(search, own.schedule, values) or search.offer(values, own.schedule)):
            return True
        reply = reply or search.known_reply(values, own.cost) or search.challenge(values, own, fully=True)
        box.refuted += 1
        if reply is None:
            return False
        added = add_cut(box.cuts, *reply, box.part.box.within(radius))
        return extend(search, own.schedule, values) or added
