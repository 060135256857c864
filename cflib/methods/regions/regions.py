"""`regions`: exact search over the regions in which one basis, or active set, is optimal. No big-M and no history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cflib.errors import OutOfTime, SolverFailed
from cflib.methods.faces import MARGIN, WORTH, Face
from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.active_set import Singular
from cflib.methods.regions.dense import FAR_MW, condense, dense_bytes, one_market_per_condition, padded, started_from
from cflib.methods.regions.incumbent import ILL_CONDITIONED, Incumbent, region_of
from cflib.methods.regions.leads import Leads
from cflib.methods.regions.left_out import ENDLESS, Guard, with_rows_that_matter
from cflib.methods.regions.nearest import FAILED
from cflib.methods.regions.probes import Place, Probes
from cflib.methods.regions.region import NO_FACETS, OUTWARD_FACETS
from cflib.methods.regions.single_inputs import single_input_answers
from cflib.methods.regions.steps import steps_on
from cflib.methods.regions.watch import Watch
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, RowsAdded, TooManyRows, with_all_rows
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

_FIRST_VISITS = 40  # most questions end within these, and need no help
_LARGE_BYTES = 30e6  # of shift factors; beyond this, only some lines are watched
_PROBED_BYTES = 3e8  # up to this, a search that still lacks an answer takes all lines
_WATCHED_BYTES = 6e8
_SINGLE_INPUT_SHARE = 0.4  # of the time
_PATIENCE = 20  # leads without gain in a turn of the probes, for each second that the search has taken
_MOST_PATIENCE = 200
_SHORT_OF_EDGE = 1e-6
_PROBE_SHARES = 0.6, 0.12  # of the time: before the first answer, and after
_STAND_IN = "Units without limits tie, so the search capped their output at 1e7 MW. Give them limits, or use 'sos1'."


def search_regions(problem: Problem) -> Outcome:
    return with_rows_that_matter(problem, partial(_search, problem))


def _search(problem: Problem, lp: ParametricProgram) -> Outcome:
    if dense_bytes(lp) <= _LARGE_BYTES:
        return _among(problem, None, lp)
    values: Floats | None = None
    first: dict[str, float] = {}
    for values in single_input_answers(problem, lp, problem.deadline.share(_SINGLE_INPUT_SHARE)):
        first.setdefault("first_answer_seconds", problem.deadline.elapsed)
        problem = replace(problem, radius=problem.inputs.distance(values))
    outcome = Outcome()
    with suppress(OutOfTime):
        # With no answer yet, probes must find one, and those need all lines to find the right ones.
        if lp.with_violated or (problem.radius == math.inf and dense_bytes(lp) <= _PROBED_BYTES):
            outcome = _among(problem, None, lp)
        else:
            watch = Watch(lp, problem.inputs.weights, problem.factual, problem.deadline)
            outcome = with_all_rows(watch.market, partial(_among, problem, watch))
    return replace(
        outcome, values=values if outcome.values is None else outcome.values, details=outcome.details | first
    )


def _among(problem: Problem, watch: Watch | None, lp: ParametricProgram) -> Outcome:
    searched = _Regions(problem, lp, watch if lp.with_all else None)
    outcome = searched.run()
    if problem.strict and len(lp.asked.rows) > 1 and searched.best.doubt < math.inf and not problem.deadline.passed:
        # One tie-break cannot be the worst for every condition at once, and here it mattered.
        with suppress(TooManyRows):
            outcome = _Regions(problem, one_market_per_condition(lp.complete())).run()
    return outcome


class _Regions:
    def __init__(self, problem: Problem, lp: ParametricProgram, watch: Watch | None = None) -> None:
        self.problem, self.lp, self.deadline, self.watch = problem, lp, problem.deadline, watch
        self.dense, limits = condense(lp, problem.inputs, problem.strict)
        self.best, self.leads = Incumbent(problem, lp, limits), Leads(self.look, self.deadline)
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
            self.search_with(Probes(self.steps, self.dense, padded(self.dense, self.start), balance, self.deadline))
        return self.outcome()

    def outcome(self) -> Outcome:
        outcome = self.guard.capped(self.best.outcome())
        if outcome.lower_bound == math.inf and FAR_MW in np.abs([self.dense.lower, self.dense.upper]):
            return replace(outcome, lower_bound=0.0, converged=False, reason=_STAND_IN)
        return outcome

    def begin(self) -> bool:
        """Make the first visits. False if the factual basis cannot be found."""
        start = self.steps.start(self.dense)
        if start is None:
            return False
        self.require_lines(start, 0.0)
        self.dense = started_from(self.dense, start)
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
        if self.probes_help:
            self.descend(probes.fan(probes.factual, self.search.radius))
        probing = 0.0
        while self.goes_on:
            self.problem.report(self.outcome().lower_bound)
            self.search.advance(self.visit, 50, self.deadline)
            began = self.deadline.elapsed
            if self.probes_help and probing < began * _PROBE_SHARES[self.search.radius < math.inf] - 0.05:
                self.descend(probes.wander(self.scale / 20), min(1 + int(_PATIENCE * began), _MOST_PATIENCE))
                probing += self.deadline.elapsed - began

    @property
    def probes_help(self) -> bool:
        """Among watched lines they are slow and often wrong, so there they only look for a first answer."""
        return self.goes_on and (not self.watch or self.search.radius == math.inf)

    def require_lines(self, sides: np.ndarray, reach: float) -> None:
        """Start again if the basis might break a line that is not watched."""
        with suppress(Singular):
            if self.watch and self.watch.widen(*self.steps.dispatch(self.dense, padded(self.dense, sides)), reach):
                raise RowsAdded(self.watch.market)

    def watch_lines(self, sides: np.ndarray, key: float, reach: float) -> None:
        """Add the lines that the region might reach. It was entered within their ratings, so the search goes on."""
        if not self.watch or key >= self.guard.doubt:
            return
        try:
            if not self.watch.widen(*self.steps.dispatch(self.dense, sides), min(reach, ENDLESS)):
                return
        except Singular:
            self.guard.doubt = key
            return
        if dense_bytes(self.watch.market) > _WATCHED_BYTES:
            self.guard.doubt = key
            return
        self.lp = self.watch.market
        dense, limits = condense(self.lp, self.problem.inputs, self.problem.strict, self.dense)
        self.dense = started_from(dense, self.start)
        self.steps = steps_on(self.lp, limits, self.problem.inputs.weights)  # units that were alike may differ now
        self.best.on(self.lp, limits)

    def look(
        self, sides: np.ndarray, reach: float, facets: int = NO_FACETS
    ) -> tuple[bool, float, Floats, np.ndarray, Floats]:
        return self.steps.expand(self.dense, padded(self.dense, sides), float(reach), 0.0, facets)

    def visit(self, region: bytes, key: float, reach: float) -> Iterable[tuple[bytes, float]]:
        self.watch_lines(padded(self.dense, np.frombuffer(region, np.int8)), key, min(reach, self.search.radius))
        sides = padded(self.dense, np.frombuffer(region, np.int8))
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
        return zip(map(region_of, neighbours), distances.tolist(), strict=True)

    def offer(self, sides: np.ndarray, distance: float, point: Floats) -> None:
        """Mostly a step inside every border at once is possible and cheap, and moves the same inputs."""
        inputs, best, sides = self.problem.inputs, self.best.values, padded(self.dense, sides)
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
        program = LinearProgram(relaxation.program, grid=self.lp)
        if not program.solve():
            self.search.skip_to(math.inf)
        elif program.objective > self.search.lower_bound / 2 + 1e-3:
            values, duals = program.solution()
            point, cut = relaxation.change(values) * weights, relaxation.cut(duals) / weights
            place = probes.toward(point * (1 - _SHORT_OF_EDGE / program.objective))
            slack = 2 * _SHORT_OF_EDGE * max(np.abs(cut).max(), 1.0) - cut @ point
            if slack + cut @ place.point >= 0:
                self.require_lines(place.sides, place.distance)
                cuts, cut_slack = np.vstack([self.dense.cuts, cut]), np.append(self.dense.cut_slack, slack)
                self.dense = self.dense._replace(cuts=cuts, cut_slack=cut_slack, anchor=place.point)
                self.search.skip_to(place.distance, region_of(place.sides))
                self.search.advance(self.visit, _FIRST_VISITS, self.deadline)
                if self.probes_help:
                    self.descend(probes.fan(place, self.search.radius))

    def descend(self, places: list[Place], patience: int = 1) -> None:
        answers = (place for place in places if place.missed == 0 and place.distance < 2 * self.search.radius)
        for distance, region, point in self.leads.follow(answers, patience):
            self.offer(np.frombuffer(region, np.int8), distance, point)
