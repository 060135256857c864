"""`regions`: exact search over the regions in which one basis, or active set, is optimal. No big-M and no history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cflib.errors import SolverFailed
from cflib.methods.faces import MARGIN, WORTH, Face
from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.active_set import Singular
from cflib.methods.regions.dense import FAR_MW, condense, dense_bytes, one_market_per_condition, without_stand_ins
from cflib.methods.regions.incumbent import ILL_CONDITIONED, Incumbent
from cflib.methods.regions.left_out import Guard, with_rows_that_matter
from cflib.methods.regions.nearest import FAILED
from cflib.methods.regions.probes import Place, Probes
from cflib.methods.regions.region import ALL_FACETS, NO_FACETS, OUTWARD_FACETS
from cflib.methods.regions.single_inputs import single_input_answers
from cflib.methods.regions.steps import steps_on
from cflib.methods.regions.warm import warm_up
from cflib.methods.regions.watch import Watch
from cflib.program.follower import Follower
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, TooManyRows
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

_FIRST_VISITS = 40  # most questions end within these, and need no help
_LARGE_BYTES = 50e6
_SINGLE_INPUT_SHARE = 0.4  # of the time
_SHORT_OF_EDGE = 1e-6
_PROBE_SHARES = 0.6, 0.08  # of the time: before the first answer, and after
_STAND_IN = "Units without limits tie, so the search capped their output at 1e7 MW. Give them limits, or use 'sos1'."

warm_up()


def search_regions(problem: Problem) -> Outcome:
    return with_rows_that_matter(problem, partial(_search, problem))


def _search(problem: Problem, lp: ParametricProgram) -> Outcome:
    if dense_bytes(lp) <= _LARGE_BYTES:
        return _among_all_lines(problem, lp)
    values: Floats | None = None
    first: dict[str, float] = {}
    for values in single_input_answers(problem, lp, problem.deadline.share(_SINGLE_INPUT_SHARE)):
        first.setdefault("first_answer_seconds", problem.deadline.elapsed)
        problem = replace(problem, radius=problem.inputs.distance(values))
    outcome = None if lp.with_violated or problem.deadline.passed else _among_few_lines(problem, lp)
    outcome = outcome or (Outcome() if problem.deadline.passed else _among_all_lines(problem, lp))
    return replace(
        outcome, values=values if outcome.values is None else outcome.values, details=outcome.details | first
    )


def _among_all_lines(problem: Problem, lp: ParametricProgram) -> Outcome:
    searched = _Regions(problem, lp)
    outcome = searched.run()
    if problem.strict and len(lp.asked.rows) > 1 and searched.best.doubt < math.inf and not problem.deadline.passed:
        # One tie-break cannot be the worst for every condition at once, and here it mattered.
        with suppress(TooManyRows):
            outcome = _Regions(problem, one_market_per_condition(lp.complete())).run()
    return outcome


def _among_few_lines(problem: Problem, lp: ParametricProgram) -> Outcome | None:
    """None unless the search is short, and the lines that it left out are shown not to bind within its radius."""
    if (optimum := Follower(lp).solve()) is None:
        return None
    watch = Watch(lp, problem.inputs.weights, optimum[0])
    while dense_bytes(market := watch.market()) < dense_bytes(lp) / 2:
        searched = _Regions(problem, market)
        if not searched.begin() or not searched.search.finished or searched.search.radius == math.inf:
            break
        try:
            if not watch.widen(searched.dense, searched.search.regions, searched.search.radius):
                return searched.best.outcome() if searched.best.doubt == math.inf else None
        except Singular:
            break
    return None


class _Regions:
    def __init__(self, problem: Problem, lp: ParametricProgram) -> None:
        self.problem, self.lp, self.deadline = problem, lp, problem.deadline
        self.dense, limits = condense(lp, problem.inputs, problem.strict)
        self.best = Incumbent(problem, lp, limits)
        self.steps, self.guard = steps_on(lp, limits, problem.inputs.weights), Guard(lp, limits, problem.inputs.weights)
        # Nor can one tie-break be the best for every condition: tied units may have to share.
        self.ties_matter = len(lp.asked.rows) > 1 and not problem.strict
        sizes = 10 * np.abs(lp.cost).max(initial=0.0) if lp.cost_shift.nnz else np.abs(lp.lower[lp.lower == lp.upper])
        self.scale = (sizes.sum() + 1) * float(problem.inputs.weights.min())

    @property
    def goes_on(self) -> bool:
        return not self.search.finished and not self.deadline.passed

    def run(self) -> Outcome:
        if not self.begin():
            return ILL_CONDITIONED
        if self.goes_on:
            balance = self.dense.cuts[0] if self.problem.inputs.keep_total else None
            self.search_with(Probes(self.steps, self.dense, self.start, balance, self.deadline))
        outcome = self.guard.capped(self.best.outcome())
        if outcome.lower_bound == math.inf and FAR_MW in np.abs([self.dense.lower, self.dense.upper]):
            return replace(outcome, lower_bound=0.0, converged=False, reason=_STAND_IN)
        return outcome

    def begin(self) -> bool:
        """Make the first visits. False if the factual basis cannot be found."""
        start = self.steps.start(self.dense)
        if start is None:
            return False
        self.dense = without_stand_ins(self.dense, start)
        missed = np.maximum(self.dense.lower - self.steps.solution(self.dense, start), 0)[len(start) :].sum()
        horizon = np.clip(
            2 * missed * self.problem.inputs.weights.min() or math.inf, self.scale / 1e4, self.scale / 200
        )
        self.start, self.search = start, self.best.start(start, float(horizon))
        self.search.advance(self.visit, _FIRST_VISITS, self.deadline)
        return True

    def search_with(self, probes: Probes) -> None:
        with suppress(SolverFailed):
            self.start_from_relaxation(probes)
        if self.goes_on:
            self.descend(probes.fan(probes.factual, self.search.radius))
        probing = 0.0
        while self.goes_on:
            self.search.advance(self.visit, 50, self.deadline)
            began = self.deadline.elapsed
            if self.goes_on and probing < began * _PROBE_SHARES[self.search.radius < math.inf] - 0.05:
                self.descend(probes.wander(self.scale / 20))
                probing += self.deadline.elapsed - began

    def look(
        self, sides: np.ndarray, reach: float, facets: int = NO_FACETS
    ) -> tuple[bool, float, Floats, np.ndarray, Floats]:
        return self.steps.expand(self.dense, sides, float(reach), 0.0, facets)

    def visit(self, region: bytes, key: float, reach: float) -> Iterable[tuple[bytes, float]]:
        sides = np.frombuffer(region, np.int8).copy()
        regular, distance, point, neighbours, distances = self.look(sides, reach, OUTWARD_FACETS)
        if not regular:
            self.best.doubt = min(self.best.doubt, key)
            return ()
        shared = self.steps.shared_sides(self.dense, sides) if self.ties_matter else None
        if distance == FAILED or shared is not None:
            priced = sides if shared is None else shared
            face = Face(self.lp, self.problem.inputs, self.best.full_sides(priced))
            self.best.offer(priced, key if face.failed else face.distance)
        elif distance < math.inf:
            self.offer(sides, distance, point)
        self.guard.clear(self.dense, sides, key, min(reach, self.search.radius))
        return zip(map(bytes, neighbours), distances.tolist(), strict=True)

    def offer(self, sides: np.ndarray, distance: float, point: Floats) -> None:
        """Mostly a step inside every border at once is possible and cheap, and moves the same inputs."""
        inputs, best = self.problem.inputs, self.best.values
        plainer = best is not None and bool(np.count_nonzero(point) < np.count_nonzero(best != inputs.factual))
        if not self.best.improves(distance, plainer):
            return
        _, further, inside, _, _ = self.steps.expand(self.dense, sides, distance + WORTH * MARGIN, MARGIN, NO_FACETS)
        guesses = []
        if 0 <= further < math.inf:  # a price's margin may have moved inputs that its price does not need
            guesses = [inside * (np.abs(point) > least) for least in (WORTH * MARGIN, 1e-9)]
            guesses = (
                guesses
                if len(self.lp.asked.price_floor)
                else [guess for guess in guesses[1:] if (guess == inside).all()]
            )
        values = (inputs.tidy(inputs.factual + guess / inputs.weights) for guess in guesses)
        self.best.offer(sides, distance, values, plainer)

    def start_from_relaxation(self, probes: Probes) -> None:
        """If no feasible dispatch meets the question nearby, skip ahead to where one does, and keep to that side."""
        weights, relaxation = self.problem.inputs.weights, Relaxation(self.lp, self.problem.inputs)
        program = LinearProgram(relaxation.program)
        if not program.solve():
            self.search.skip_to(math.inf)
        elif program.objective > self.search.lower_bound / 2 + 1e-3:
            values, duals = program.solution()
            point, cut = relaxation.change(values) * weights, relaxation.cut(duals) / weights
            place = probes.toward(point * (1 - _SHORT_OF_EDGE / program.objective))
            slack = 2 * _SHORT_OF_EDGE * max(np.abs(cut).max(), 1.0) - cut @ point
            if slack + cut @ place.point >= 0:
                cuts, cut_slack = np.vstack([self.dense.cuts, cut]), np.append(self.dense.cut_slack, slack)
                self.dense = self.dense._replace(cuts=cuts, cut_slack=cut_slack, anchor=place.point)
                self.search.skip_to(place.distance, place.sides.tobytes())
                self.search.advance(self.visit, _FIRST_VISITS, self.deadline)
                if self.goes_on:
                    self.descend(probes.fan(place, self.search.radius))

    def descend(self, places: list[Place]) -> None:
        """From each place that meets the question, cross facets for as long as that leads to nearer explanations."""
        for place in (place for place in places if place.missed == 0 and place.distance < 2 * self.search.radius):
            trail: list[tuple[np.ndarray, float, Floats]] = []
            options, reach = place.sides[None, :], place.distance + 1
            while not self.deadline.passed:
                looks = [(sides, *self.look(sides, reach)[1:3]) for sides in options]
                better = [look for look in looks if 0 <= look[1] < math.inf]
                if not better:
                    break
                trail.append(min(better, key=lambda look: look[1]))
                options, reach = self.look(trail[-1][0], trail[-1][1] + 1e-6, ALL_FACETS)[3], trail[-1][1] - 1e-4
            for sides, distance, point in reversed(trail):
                self.offer(sides, distance, point)
