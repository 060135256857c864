"""The default method: get a checked answer early, shrink it, and let its distance keep the proof small."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace

from cflib.deadline import OVER, Deadline
from cflib.methods.anytime.ball import ball_bound
from cflib.methods.anytime.bids import nearest_bids
from cflib.methods.anytime.copper_plate.dispatch import quickest_schedules
from cflib.methods.anytime.copper_plate.hourly import hourly_market
from cflib.methods.anytime.probes import directions, gallop
from cflib.methods.anytime.proof import Proof
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.rounds import log_round, master_deadline
from cflib.methods.decomposition.search import Search
from cflib.methods.paper.knn import past_answers
from cflib.methods.problem import Outcome, Problem
from cflib.program.relaxation import never_feasible

_FIRST_LINES = 6
_LIKELY_SPACES = 4
_HEAD_START = 2.0  # seconds


def anytime(problem: Problem) -> Outcome:
    if "bids" in problem.inputs.kinds:
        return nearest_bids(problem)
    search = Search(problem, quickest_schedules, rough=True)
    return search.run(_search) if problem.threads == 1 else _side_by_side(search)


def _side_by_side(search: Search) -> Outcome:
    """A second thread takes the whole space by master problems alone, which leaves this one its other work."""
    over, problem = threading.Event(), search.problem
    second = Search(replace(problem, schedules=list(problem.schedules)), quickest_schedules, True, search.standing)

    def prove(second: Search) -> bool:
        proof = Proof(second, second.space, Cut.first(second.remember(second.factual.schedule), second.factual))
        while not proof.done:
            second.watch_clock()
            proof.advance(master_deadline(second).share(0.5))
        return proof.stalled

    def run(each: Search, work: Callable[[Search], bool], delay: float) -> Outcome | None:
        OVER.set(over)
        try:
            return None if over.wait(delay) else each.run(work)
        finally:
            if each is search or each.finished:
                over.set()

    with ThreadPoolExecutor(1, "cflib") as pool:
        proving = pool.submit(run, second, prove, _HEAD_START / 4)
        outcome = copy_context().run(run, search, _search, 0.0)
        proving.result()
    return search.outcome(outcome.notes if outcome and not search.finished else ())


def _search(search: Search) -> bool:
    space, hourly = search.space, hourly_market(search)
    search.shortcut = hourly.cheap if hourly else None
    first_cut = Cut.first(search.remember(search.factual.schedule), search.factual)
    lines, plain = directions(search), Proof(search, space, first_cut)
    whole = [Proof(search, space, hourly), *[plain] * (search.problem.threads == 1)] if hourly else [plain]
    early = search.problem.deadline.share(0.25)
    if search.best is None and not any(gallop(search, line) for line in lines[:_FIRST_LINES] if not early.passed):
        any(search.offer(space.with_values(values)) for values in past_answers(search.problem)[:3])
    if search.best is None and never_feasible(search.market, search.problem.inputs, search.problem.solver, early):
        search.raise_bound(math.inf)
    moving = {(line != 0).tobytes(): line != 0 for line in lines if (line != 0).sum() < len(space.mutable)}
    _take_turns(search, whole, [Proof(search, space.only(inputs), hourly or first_cut) for inputs in moving.values()])
    return all(proof.stalled for proof in whole)


def _take_turns(search: Search, whole: list[Proof], local: list[Proof]) -> None:
    """Only the whole space gives a bound, but a few inputs at a time give nearer answers sooner."""
    # Seconds for the local searches, earned once the whole space proves hard. On a large fleet it is known to be.
    credit = min(search.problem.deadline.remaining / 12, 15) if search.narrows else 0.0
    credit = math.inf if search.narrows and search.problem.threads > 1 else credit
    unbounded = True
    while (remaining := master_deadline(search).remaining) > search.check_seconds / 2 + 0.01:
        if not (proofs := [proof for proof in whole if not proof.done]):
            break
        waiting = next((at for at, each in enumerate(local) if not each.done), None)
        likely, before = waiting is not None and waiting < _LIKELY_SPACES, search.seconds
        least = min(2 * search.check_seconds + 1, remaining)
        if unbounded and (search.narrows or before > _HEAD_START / 2):
            unbounded = False
            if search.bound == 0 and (bound := ball_bound(search, Deadline(max(remaining / 5, least)))):
                search.raise_bound(bound + search.problem.margin * search.space.weights.min())  # no rival misses there
                log_round(search)
        elif waiting is not None and credit > 0:
            local[waiting].advance(Deadline(max(remaining / 5, least)))
            credit -= (search.seconds - before) * (0.25 if likely else 4)
        elif len(proofs) > 1 and _plain_is_due(search, *proofs):
            proofs[1].advance(Deadline(max(min(remaining, proofs[0].seconds) / 4, least)))
        else:
            proofs[0].advance(Deadline(max(remaining / (12 if likely else 2), least)))
            credit += (search.seconds - before) * proofs[0].hard


def _plain_is_due(search: Search, screened: Proof, plain: Proof) -> bool:
    """The screen is far quicker on most questions, but not where ramps decide, or where no answer bounds the search."""
    return plain.seconds < (screened.seconds if search.best is None else (screened.seconds - _HEAD_START) / 3)
