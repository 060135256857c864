"""`regions`: exact search over the regions in which one basis is optimal. No big-M and no history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP
from cflib.dc.relaxation import Relaxation
from cflib.dc.search.basis import factual_basis
from cflib.dc.search.dense import condense, one_market_per_condition
from cflib.dc.search.dijkstra import Search
from cflib.dc.search.incumbent import Incumbent
from cflib.dc.search.nearest import FAILED
from cflib.dc.search.region import expand
from cflib.dc.settle import MARGIN, Face, edge_notes, problem_lp
from cflib.problem import Outcome, Problem


def run(problem: Problem[Grid, Dispatch]) -> Outcome:
    lp = problem_lp(problem)
    outcome = _Regions(problem, lp).run()
    return replace(outcome, notes=edge_notes(problem, lp, outcome.values))


class _Regions:
    def __init__(self, problem: Problem[Grid, Dispatch], lp: MarketLP) -> None:
        self.problem = problem
        self.dense, origin = condense(lp, problem.inputs, problem.strict)
        self.best = Incumbent(problem, lp, origin)
        self.margin = MARGIN if len(lp.price_floor) else 0.0

    def run(self) -> Outcome:
        problem, best = self.problem, self.best
        start = factual_basis(self.dense)
        self.search = search = Search(start.tobytes(), problem.radius, 0.005 * problem.case.demand.abs().sum())
        while not search.finished and not problem.deadline.passed:
            search.advance(self.expand, 100, problem.deadline)
        return Outcome(
            best.values,
            min(search.lower_bound, best.doubt),
            search.finished,
            details={"regions": search.visits, "rej": best.rejected, "first_answer_seconds": best.found_at},
        )

    def expand(self, region: bytes, key: float, reach: float) -> Iterable[tuple[bytes, float]]:
        sides = np.frombuffer(region, np.int8).copy()
        regular, distance, point, neighbours, distances = expand(self.dense, sides, reach, self.margin, True)
        if not regular or distance == FAILED:
            print("fail", regular, distance)
            self.best.doubt = min(self.best.doubt, key)
        elif distance < math.inf:
            self.best.offer(sides, distance)
            self.search.radius = min(self.search.radius, self.best.distance)
        return zip(map(bytes, neighbours), distances.tolist(), strict=True)
