"""`regions`: exact search over the regions in which one basis is optimal. No big-M and no history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cflib.dc.case import Grid
from cflib.dc.highs import SolverFailed
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP
from cflib.dc.relaxation import Relaxation
from cflib.dc.search.basis import factual_basis, priced_sides
from cflib.dc.search.dense import condense, one_market_per_condition
from cflib.dc.search.dijkstra import Search
from cflib.dc.search.incumbent import Incumbent
from cflib.dc.search.nearest import FAILED
from cflib.dc.search.probes import Place, Probes
from cflib.dc.search.region import ALL_FACETS, NO_FACETS, OUTWARD_FACETS, expand
from cflib.dc.search.warm import warm_up
from cflib.dc.settle import MARGIN, Face, edge_notes, problem_lp
from cflib.problem import Outcome, Problem

_FIRST_VISITS = 40  # most questions end within these, and need no help
_CUT_SLACK = 1e-5

warm_up()


def run(problem: Problem[Grid, Dispatch]) -> Outcome:
    lp = problem_lp(problem)
    outcome = _Regions(problem, lp).run()
    if problem.strict and len(lp.asked) > 1 and outcome.details.get("rejected"):
        # One tie-break cannot be the worst for every condition at once, and here it mattered.
        outcome = _Regions(problem, one_market_per_condition(lp)).run()
    return replace(outcome, notes=edge_notes(problem, lp, outcome.values))


class _Regions:
    def __init__(self, problem: Problem[Grid, Dispatch], lp: MarketLP) -> None:
        self.problem, self.lp = problem, lp
        self.dense, origin = condense(lp, problem.inputs, problem.strict)
        self.best = Incumbent(problem, lp, origin)
        self.margin = MARGIN if len(lp.price_floor) else 0.0
        # Nor can one tie-break be the best for every condition: tied units may have to share.
        self.ties_matter = len(lp.asked) > 1 and not problem.strict
        self.scale = (sum(abs(load.mw) for load in problem.case.loads) + 1) * float(problem.inputs.weights.min())

    def run(self) -> Outcome:
        deadline = self.problem.deadline
        start = factual_basis(self.dense)
        if start is None:
            return Outcome(notes=("The factual market is too ill-conditioned for this method. Try 'sos1'.",))
        self.search = Search(start.tobytes(), self.problem.radius, self.scale / 200)
        self.search.advance(self.visit, _FIRST_VISITS, deadline)
        if not self.search.finished and not deadline.passed:
            probes = Probes(self.dense, start, self.dense.cuts[0] if self.problem.inputs.keep_total else None, deadline)
            with suppress(SolverFailed):
                self.start_from_relaxation(probes)
            if not self.search.finished:
                self.descend(probes.fan(probes.factual, self.search.radius))
            while not self.search.finished and not deadline.passed:
                self.search.advance(self.visit, max(len(self.search.visited) // 4, 200), deadline)
                if not self.search.finished and not deadline.passed:
                    self.descend(probes.wander(self.scale / 20))
        return self.best.outcome(self.search)

    def visit(self, region: bytes, key: float, reach: float) -> Iterable[tuple[bytes, float]]:
        sides = np.frombuffer(region, np.int8).copy()
        regular, distance, _, neighbours, distances = expand(self.dense, sides, reach, self.margin, OUTWARD_FACETS)
        if not regular:
            self.best.doubt = min(self.best.doubt, key)
            return ()
        priced = priced_sides(self.dense, sides) if self.ties_matter else sides
        if distance == FAILED or (self.ties_matter and (priced != sides).any() and self.prices_hold(sides)):
            face = Face(self.lp, self.problem.inputs, self.best.full_sides(priced))
            sides, distance = priced, key if face.failed else face.distance
        self.offer(sides, distance)
        return zip(map(bytes, neighbours), distances.tolist(), strict=True)

    def prices_hold(self, sides: np.ndarray) -> bool:
        from cflib.dc.search.basis import factor, price_shortfall

        return price_shortfall(self.dense, factor(self.dense, sides)) == 0

    def offer(self, sides: np.ndarray, distance: float) -> None:
        if distance < self.search.radius:
            self.best.offer(sides, distance)
            self.search.radius = min(self.search.radius, self.best.distance)

    def start_from_relaxation(self, probes: Probes) -> None:
        """If no feasible dispatch meets the question nearby, skip ahead to where one does, and keep to that side."""
        inputs = self.problem.inputs
        relaxation = Relaxation(self.lp, inputs)
        program = relaxation.program()
        if not program.solve():
            self.search.skip_to(math.inf)
        elif program.objective > self.search.lower_bound / 2 + 1e-3:
            values, duals = program.solution()
            point, cut = relaxation.change(values) * inputs.weights, relaxation.cut(duals) / inputs.weights
            # A hair short of the point, which is often on the edge of feasibility.
            place = probes.toward(point * (1 - _CUT_SLACK / 10 / program.objective), stop_at_answer=False)
            slack = _CUT_SLACK * max(np.abs(cut).max(), 1.0) / 5 - cut @ point
            if slack + cut @ place.point >= 0:
                self.dense = self.dense._replace(
                    cuts=np.vstack([self.dense.cuts, cut]),
                    cut_slack=np.append(self.dense.cut_slack, slack),
                    anchor=place.point,
                )
                self.search.skip_to(place.rank[1], place.sides.tobytes())
                self.search.advance(self.visit, _FIRST_VISITS, self.problem.deadline)
                if not self.search.finished:
                    self.descend(probes.fan(place, self.search.radius))

    def descend(self, places: list[Place]) -> None:
        """From each place that meets the question, cross facets for as long as that leads to nearer explanations."""
        for place in (place for place in places if place.missed == 0):
            sides = place.sides
            _, distance, point, _, _ = expand(self.dense, sides, place.rank[1] + 1, self.margin, NO_FACETS)
            trail = []
            while 0 <= distance < math.inf and not self.problem.deadline.passed:
                trail.append((sides, distance))
                neighbours = expand(self.dense, sides, distance + 1e-6, self.margin, ALL_FACETS)[3]
                looks = [(expand(self.dense, n, distance - 1e-4, self.margin, NO_FACETS)[1], n) for n in neighbours]
                distance, sides = min((look for look in looks if look[0] >= 0), key=lambda look: look[0], default=(math.inf, sides))
            for sides, distance in reversed(trail):
                self.offer(sides, distance)
