"""The default method: get a checked answer early, shrink it, and let its distance keep the proof small."""

from __future__ import annotations

from cflib.deadline import Deadline
from cflib.methods.anytime.bids import nearest_bids
from cflib.methods.anytime.copper_plate.dispatch import quickest_schedules
from cflib.methods.anytime.copper_plate.hourly import hourly_market
from cflib.methods.anytime.probes import directions, gallop
from cflib.methods.anytime.proof import Proof
from cflib.methods.decomposition.cuts import Cut
from cflib.methods.decomposition.rounds import master_deadline
from cflib.methods.decomposition.search import Search
from cflib.methods.paper.knn import past_answers
from cflib.methods.problem import Outcome, Problem

_FIRST_LINES = 6
_LIKELY_SPACES = 4
_SMALL_BALLS = 3  # tried in the last third of the time, if there is still no lower bound
_HEAD_START = 2.0  # seconds


def anytime(problem: Problem) -> Outcome:
    if "bids" in problem.inputs.kinds:
        return nearest_bids(problem)
    return Search(problem, quickest_schedules, rough=True).run(_search)


def _search(search: Search) -> bool:
    space, hourly = search.space, hourly_market(search)
    search.shortcut = hourly.cheap if hourly else None
    first_cut = Cut.first(search.remember(search.factual.schedule), search.factual)
    lines, plain = directions(search), Proof(search, space, first_cut)
    whole = [Proof(search, space, hourly), plain] if hourly else [plain]
    early = search.problem.deadline.share(0.25)
    if search.best is None and not any(gallop(search, line) for line in lines[:_FIRST_LINES] if not early.passed):
        any(search.offer(space.with_values(values)) for values in past_answers(search.problem)[:3])
    moving = {(line != 0).tobytes(): line != 0 for line in lines if (line != 0).sum() < len(space.mutable)}
    _take_turns(search, whole, [Proof(search, space.only(inputs), hourly or first_cut) for inputs in moving.values()])
    return all(proof.stalled for proof in whole)


def _take_turns(search: Search, whole: list[Proof], local: list[Proof]) -> None:
    """Only the whole space gives a bound, but a few inputs at a time give nearer answers sooner."""
    # Seconds for the local searches, earned once the whole space proves hard. On a large fleet it is known to be.
    credit = min(search.problem.deadline.remaining / 12, 15) if search.narrows else 0.0
    small_balls = _SMALL_BALLS
    while (remaining := master_deadline(search).remaining) > search.check_seconds / 2 + 0.01:
        if not (proofs := [proof for proof in whole if not proof.done]):
            break
        waiting = next((at for at, each in enumerate(local) if not each.done), None)
        likely, before = waiting is not None and waiting < _LIKELY_SPACES, search.seconds
        least = min(2 * search.check_seconds + 1, remaining)
        late_and_unbounded = remaining < before / 2 and search.bound == 0 and search.best is not None
        if late_and_unbounded and small_balls and not whole[-1].done:
            small_balls -= 1
            whole[-1].shrink_ball()
            whole[-1].advance(Deadline(remaining))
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
