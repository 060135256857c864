"""The default method: get a checked answer early, shrink it, and let its distance keep the proof small."""

from __future__ import annotations

import os
from collections import Counter
from contextlib import suppress
from typing import Any

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.problem import Outcome, Problem
from cflib.uc.case import Fleet
from cflib.uc.cuts import Cut
from cflib.uc.master import solve_master
from cflib.uc.probes import Prober
from cflib.uc.rounds import STALLED, log_round, master_deadline, settle, stiffened
from cflib.uc.schedule import Dispatch, Schedule
from cflib.uc.search import Rival, Search

ENV = lambda k, d: float(os.environ.get(k, d))


def anytime(problem: Problem[Fleet, Any]) -> Outcome:
    search = Search(problem)
    search.remember(Schedule(search.matrices, problem.factual.commitment.to_numpy().T))
    prober, proof = Prober(search), _Proof(search)
    with suppress(OutOfTime):
        lines = prober.directions()
        for line in lines[:6]:
            if prober.gallop(line):
                break
        if search.best is not None:
            for line in lines[:4]:
                prober.follow(line)
        search.details["h"] = (search.seconds, search.radius, len(search.rivals))
        proof.run(prober, master_deadline(search))
    return search.outcome((STALLED,) if proof.stalled else ())


class _Proof:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.cuts: list[Cut] = []
        self.returns: Counter[Rival] = Counter()
        self.stalled = False

    def run(self, prober: Prober, deadline: Deadline) -> None:
        search = self.search
        factual = search.problem.factual.generation.to_numpy().T
        if not self.cuts:
            first = next(iter(search.rivals.values()))
            self.cuts.append(Cut(first, factual))
        while not (search.finished or self.stalled or deadline.passed):
            radius = search.target
            proposal = solve_master(search, self.cuts, radius, deadline, gap=ENV("GAP", 1e-7))
            search.bound = max(search.bound, proposal.bound)
            before = search.radius
            reply = settle(search, proposal)
            log_round(search)
            if proposal.demand is not None:
                search.details["rounds"][-1]["d"] = {
                    t + 1: round(x, 2)
                    for t, x in enumerate((proposal.demand - search.space.factual).tolist())
                    if abs(x) > 1e-6
                }
                search.details["rounds"][-1]["c"] = (len(self.cuts), sum(len(c.exact_hours) for c in self.cuts))
            if reply:
                self.stalled = not self._learn(*reply, radius)
                prober.extend(proposal.on, proposal.demand)
            elif proposal.demand is not None and search.radius == before and not search.finished:
                self.stalled = True

    def _learn(self, rival: Rival, dispatch: Dispatch, radius: float) -> bool:
        self.returns[rival] += 1
        mine = [at for at, cut in enumerate(self.cuts) if cut.rival is rival]
        if len(mine) < ENV("ANCH", 2):
            self.cuts.append(Cut(rival, dispatch.output))
            return True
        last = self.cuts[mine[-1]]
        cut = last.widened(dispatch.output, *self.search.space.within(radius))
        if cut and not last.exact_hours:
            self.cuts.append(cut)
        elif cut := cut or stiffened(last):
            self.cuts[mine[-1]] = cut
        return cut is not None
