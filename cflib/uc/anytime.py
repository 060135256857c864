"""The default method: get a checked answer early, shrink it, and let its distance keep the proof small."""

from __future__ import annotations

from contextlib import suppress
from itertools import takewhile

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.problem import Outcome, Problem
from cflib.uc.bids import nearest_bids
from cflib.uc.case import Fleet
from cflib.uc.cuts import Cut
from cflib.uc.hourly import HourlyMarket
from cflib.uc.knn import past_answers
from cflib.uc.market import Market
from cflib.uc.probes import directions, gallop
from cflib.uc.proof import Proof
from cflib.uc.rounds import STALLED, master_deadline
from cflib.uc.schedule import Schedule
from cflib.uc.search import Search
from cflib.uc.states import Automata

_FIRST_LINES = 6
_LIKELY_SPACES = 4
_HEAD_START = 2.0  # seconds


def anytime(problem: Problem[Fleet, Market]) -> Outcome:
    if "bids" in problem.inputs.kinds:
        return nearest_bids(problem)
    search = Search(problem, rough=True)
    search.hourly = _hourly_market(search)
    factual = search.remember(Schedule(search.matrices, problem.factual.commitment.to_numpy().T))
    first_cut = Cut.first(factual, problem.factual.generation.to_numpy().T)
    lines, plain = directions(search), Proof(search, search.space, first_cut)
    whole = [Proof(search, search.space, None), plain] if search.hourly else [plain]
    with suppress(OutOfTime):
        early = problem.deadline.share(0.25)
        if not any(gallop(search, line) for line in takewhile(lambda _: not early.passed, lines[:_FIRST_LINES])):
            any(search.offer(search.space.demand(values)) for values in past_answers(problem)[:3])
        moving = {(line != 0).tobytes(): line != 0 for line in lines if (line != 0).sum() < len(search.space.hours)}
        local = [
            Proof(search, search.space.only(hours), None if search.hourly else first_cut) for hours in moving.values()
        ]
        _take_turns(search, whole, local)
    stalled = all(proof.stalled for proof in whole) and not search.finished and not problem.deadline.passed
    return search.outcome((STALLED,) if stalled else ())


def _hourly_market(search: Search) -> HourlyMarket | None:
    """None for a large fleet, and for one whose ramps are so slow that the factual day does not work without them."""
    automata = Automata.of(search.problem.case)
    hourly = automata and HourlyMarket(automata, search.matrices, search.requirements, search.problem.deadline)
    return hourly if hourly and hourly.cheap(search.space.factual) else None


def _take_turns(search: Search, whole: list[Proof], local: list[Proof]) -> None:
    """Only the whole space gives a bound, but a few hours at a time give nearer answers sooner."""
    # Seconds for the local searches, earned once the whole space proves hard. On a large fleet it is known to be.
    credit = min(search.problem.deadline.remaining / 12, 15) if search.narrows else 0.0
    while (remaining := master_deadline(search).remaining) > search.check_seconds / 2 + 0.01:
        if not (proofs := [proof for proof in whole if not proof.done]):
            break
        waiting = next((at for at, each in enumerate(local) if not each.done), None)
        likely, before = waiting is not None and waiting < _LIKELY_SPACES, search.seconds
        least = min(2 * search.check_seconds + 1, remaining)
        if waiting is not None and credit > 0:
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
