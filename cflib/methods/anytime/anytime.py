"""The default method: search outwards along a few inputs at a time, and let a near answer keep the proof small."""

from __future__ import annotations

import math
from functools import partial

from cflib.deadline import Deadline
from cflib.methods.anytime.ball import ball_bound
from cflib.methods.anytime.bids import nearest_bids
from cflib.methods.anytime.copper_plate.hourly import HourlyMarket, hourly_market
from cflib.methods.anytime.probes import directions, gallop
from cflib.methods.anytime.proof import Proof
from cflib.methods.decomposition.copper_plate import quickest_schedules
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.rounds import log_round, master_deadline
from cflib.methods.decomposition.search import Search
from cflib.methods.decomposition.space import Space
from cflib.methods.paper.knn import past_answers
from cflib.methods.problem import Outcome, Problem
from cflib.program.relaxation import never_feasible

_PROBED_LINES = 6
_PROBING_SHARE = 0.25  # of the time
_FIRST_RADIUS = 1e-3  # of the largest input
_LIKELY_SPACES = 4
_UNLIKELY = 4  # the other spaces lag behind those by this factor
_LOCAL_SHARE = 0.5  # of the time on a large market, before the whole space gets its turns
_HEAD_START = 2.0  # seconds for the whole space of a small market, which mostly settle it
_ROUND_SECONDS = 0.3  # about what a first round on a restricted market takes


def anytime(problem: Problem) -> Outcome:
    if problem.program.cost_shift.nnz:
        return nearest_bids(problem)
    return Search(problem, quickest_schedules, rough=True).run(_search)


def _search(search: Search) -> bool:
    return _Turns(search).run()


class _Turns:
    """Only the whole space gives a bound, but a few inputs at a time give near answers far sooner."""

    def __init__(self, search: Search) -> None:
        self.search = search
        hourly = hourly_market(search)
        search.shortcut = hourly.cheap if hourly else None
        self.lines = directions(search)
        self.first_radius = _FIRST_RADIUS * search.space.size * search.weight if search.narrows else math.inf
        self.local = self._local_proofs(hourly)

        cuts = self._first_cuts(search.space)
        plain = Proof(search, search.space, cuts, step=self.first_radius)
        self.whole = [Proof(search, search.space, hourly), plain] if hourly else [plain]
        if search.narrows:  # all inputs, and only mixtures of the known schedules: a cheap way to the cuts of the proof
            self.local.append(Proof(search, search.space, cuts, partial(search.restricted, ()), self.first_radius))

        remaining = search.problem.deadline.remaining
        self.local_lead = _LOCAL_SHARE * remaining if search.narrows else -_HEAD_START
        outwards = search.narrows and not search.problem.gap and len(self.local) > 1
        self.probing_at = search.seconds + _PROBING_SHARE * remaining if outwards else 0.0
        self.ball_tried = False

    def _first_cuts(self, space: Space) -> list[Cut]:
        factual = self.search.factual
        return [Cut.first(self.search.remember(factual.schedule), factual, (space.lower, space.upper))]

    def _local_proofs(self, hourly: HourlyMarket | None) -> list[Proof]:
        """One for the inputs of each line, likeliest first."""
        search = self.search
        proofs: list[Proof] = []
        for moving in {(line != 0).tobytes(): line != 0 for line in self.lines}.values():
            if moving.sum() < len(search.space.mutable):
                space = search.space.only(moving)
                start = hourly or self._first_cuts(space)
                likely = len(proofs) < _LIKELY_SPACES or moving.sum() > 1
                market = partial(search.nearby, moving) if likely else partial(search.restricted, ())
                proofs.append(Proof(search, space, start, market, self.first_radius))
        return proofs

    def run(self) -> bool:
        """Whether the proof stalled."""
        search = self.search
        while (remaining := master_deadline(search).remaining) > search.check_seconds / 2 + 0.01:
            local = [proof for proof in self.local if not proof.done]
            whole = [proof for proof in self.whole if not proof.done]
            least = min(2 * search.check_seconds + 1, remaining)
            if search.candidates and (search.check_is_due or self._first_check_is_due or not whole):
                search.confirm()
            elif whole and search.best is None and search.seconds >= self.probing_at:
                self._probe()
            elif not whole:
                break
            elif local and _seconds(self.local) < _seconds(self.whole) + self.local_lead:
                self._advance_local(local, Deadline(max(remaining / 10, min(1, remaining))))
            elif search.bound == 0 and not self.ball_tried and _seconds(self.whole) > _HEAD_START / 2:
                self._try_ball(Deadline(max(remaining / 5, least)))
            elif len(whole) > 1 and self._plain_is_due(*whole):
                whole[1].advance(Deadline(max(min(remaining, whole[0].seconds) / 4, least)))
            else:
                share = 1 / 12 if local else 1 / 3
                first_ball = 0.0 if search.best is None else search.target / 8
                whole[0].advance(Deadline(max(remaining * share, least)), first_ball)
        search.confirm()
        return all(proof.stalled for proof in self.whole)

    @property
    def _first_check_is_due(self) -> bool:
        """The likely spaces have no nearer candidate."""
        return self.search.best is None and all(proof.done for proof in self.local[:_LIKELY_SPACES])

    def _probe(self) -> None:
        """Get a first answer, however far; or prove that the rules forbid all."""
        search, problem = self.search, self.search.problem
        deadline = problem.deadline.share(_PROBING_SHARE)
        for line in self.lines[:_PROBED_LINES]:
            # A candidate that fails its check leaves a new rival, against which the same line is worth another try.
            while search.best is None and not deadline.passed and (search.candidates or gallop(search, line)):
                search.confirm()
        self.probing_at = search.seconds + _PROBING_SHARE * problem.deadline.remaining if search.narrows else math.inf
        if search.best is not None:
            return
        if any(search.offer(search.space.with_values(values)) for values in past_answers(problem)[:3]):
            return
        if never_feasible(search.market, problem.inputs, problem.solver, deadline):
            search.raise_bound(math.inf)

    def _advance_local(self, local: list[Proof], deadline: Deadline) -> None:
        """The spaces move outwards together, except that one which has been slow falls behind."""
        likely = self.local[:_LIKELY_SPACES]
        frontier = min(proof.next_radius for proof in likely)

        def effort(proof: Proof) -> float:
            radius = proof.next_radius if proof in likely else _UNLIKELY * max(proof.next_radius, frontier)
            return radius * (proof.seconds + _ROUND_SECONDS)

        first_radius = frontier if frontier >= self.search.target else frontier / _UNLIKELY
        min(local, key=effort).advance(deadline, first_radius)

    def _try_ball(self, deadline: Deadline) -> None:
        search = self.search
        self.ball_tried = True
        if bound := ball_bound(search, deadline):
            search.raise_bound(bound + search.problem.margin * search.space.weights.min())  # no rival misses there
            log_round(search)

    def _plain_is_due(self, screened: Proof, plain: Proof) -> bool:
        """The screen is far quicker on most questions, but not where ramps decide, or with no answer to bound it."""
        return plain.seconds < (screened.seconds if self.search.best is None else (screened.seconds - _HEAD_START) / 3)


def _seconds(proofs: list[Proof]) -> float:
    return sum(proof.seconds for proof in proofs)
