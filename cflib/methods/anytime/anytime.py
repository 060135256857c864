"""The default method: search outwards along a few inputs at a time, and let a near answer keep the proof small."""

from __future__ import annotations

import math

from cflib.deadline import Deadline
from cflib.methods.anytime.ball import ball_bound
from cflib.methods.anytime.bids import nearest_bids
from cflib.methods.anytime.copper_plate.hourly import hourly_market
from cflib.methods.anytime.gallop import gallop
from cflib.methods.anytime.lines import Lines
from cflib.methods.anytime.mixed import sides_and_costs
from cflib.methods.anytime.neighbourhoods import Neighbourhoods
from cflib.methods.anytime.proof import Proof
from cflib.methods.decomposition.copper_plate import quickest_schedules
from cflib.methods.decomposition.rounds import log_round, master_deadline
from cflib.methods.decomposition.search import Search
from cflib.methods.problem import Outcome, Problem
from cflib.program.relaxation import never_feasible

_PROBED_LINES = 6
_PROBING_SHARE = 0.25  # of the time
_OUTWARD_SHARE = 0.5  # of the time on a large market, before the proof gets its turns
_PROOF_ALONE = 0.5  # seconds on a small market, which mostly settle it
_BALL_AFTER = 1.0  # seconds of the proof
_HEAD_START = 2.0  # seconds: of the proof over the wide neighbourhoods, and of the screen over the plain proof


def anytime(problem: Problem) -> Outcome:
    if problem.program.cost_shift.nnz:
        return sides_and_costs(problem, anytime) if problem.program.shift.nnz else nearest_bids(problem)
    return Search(problem, quickest_schedules, rough=True).run(_search)


def _search(search: Search) -> bool:
    return _Turns(search).run()


class _Turns:
    """Only the whole space gives a bound, but a few inputs at a time give near answers far sooner."""

    def __init__(self, search: Search) -> None:
        self.search = search
        hourly = hourly_market(search)
        search.shortcut = hourly.cheap if hourly else None
        self.lines = Lines.of(search)
        self.outward = Neighbourhoods(search, self.lines)
        self.proofs = [Proof(search, hourly), Proof(search)] if hourly else [Proof(search)]
        self.ball_tried = False
        self.probing_at = 0.0
        remaining = search.problem.deadline.remaining
        self.outward_lead = _OUTWARD_SHARE * remaining if search.narrows else -_PROOF_ALONE
        if search.narrows and not search.problem.gap:
            self.probing_at = search.seconds + _PROBING_SHARE * remaining
            search.explore()

    def run(self) -> bool:
        """Whether the proof stalled."""
        search = self.search
        while (remaining := master_deadline(search).remaining) > search.check_seconds / 2 + 0.01:
            proofs = [proof for proof in self.proofs if not proof.done]
            least = min(2 * search.check_seconds + 1, remaining)
            if search.candidates and (self._check_is_due or not proofs):
                search.confirm()
            elif not proofs:
                break
            elif search.radius == math.inf and search.seconds >= self.probing_at:
                self._probe()
            elif self._outward_is_due:
                self.outward.advance(Deadline(max(remaining / 10, min(1, remaining))))
            elif self._ball_is_due:
                self._try_ball(Deadline(max(remaining / 5, least)))
            elif len(proofs) > 1 and self._plain_is_due(*proofs):
                proofs[1].advance(Deadline(max(min(remaining, proofs[0].seconds) / 4, least)))
            else:
                share = 1 / 2 if self.outward.only_wide_left else 1 / 6
                proofs[0].advance(Deadline(max(remaining * share, least)))
        search.confirm()
        return all(proof.stalled for proof in self.proofs)

    @property
    def _proof_seconds(self) -> float:
        return sum(proof.seconds for proof in self.proofs)

    @property
    def _outward_is_due(self) -> bool:
        outward = self.outward
        if outward.only_wide_left and outward.wide_seconds >= self._proof_seconds - _HEAD_START:
            return False
        return not outward.done and outward.seconds < self.outward_lead + self._proof_seconds

    @property
    def _check_is_due(self) -> bool:
        """A proof out to a candidate's distance may be wasted unless that holds."""
        return self.search.check_is_due or not self._outward_is_due

    @property
    def _ball_is_due(self) -> bool:
        """Where slow ramps join all hours, the proof may never get a bound of its own."""
        search = self.search
        return not (search.bound or search.narrows or self.ball_tried) and self._proof_seconds > _BALL_AFTER

    def _probe(self) -> None:
        """Get a first answer, however far; or prove that the rules forbid all."""
        search, problem = self.search, self.search.problem
        deadline = problem.deadline.share(_PROBING_SHARE)
        for line in self.lines.to_gallop()[:_PROBED_LINES]:
            # A candidate that fails its check leaves a new rival, against which the same line is worth another try.
            while search.best is None and not deadline.passed and (search.candidates or gallop(search, line)):
                search.confirm()
        self.probing_at = search.seconds + _PROBING_SHARE * problem.deadline.remaining if search.narrows else math.inf
        if search.best is not None:
            return
        if any(search.offer(search.space.with_values(values)) for values in problem.past_answers()[:3]):
            return
        if never_feasible(search.market, problem.inputs, problem.solver, deadline):
            search.raise_bound(math.inf)

    def _try_ball(self, deadline: Deadline) -> None:
        search = self.search
        self.ball_tried = True
        if bound := ball_bound(search, deadline):
            search.raise_bound(bound + search.problem.margin * search.space.weights.min())  # no rival misses there
            log_round(search)

    def _plain_is_due(self, screened: Proof, plain: Proof) -> bool:
        """The screen is far quicker on most questions, but not where ramps decide, or with no answer to bound it."""
        return plain.seconds < (screened.seconds if self.search.best is None else (screened.seconds - _HEAD_START) / 3)
