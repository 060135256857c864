"""`regions`: exact search over the regions in which one basis, or active set, is optimal. No big-M and no history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cflib.errors import CflibError, OutOfTime, SolverFailed
from cflib.methods.faces import MARGIN, WORTH, Face
from cflib.methods.outward.search import OutwardSearch
from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.active_set import Singular
from cflib.methods.regions.dense import FAR, condense, dense_bytes, one_market_per_condition, padded, started_from
from cflib.methods.regions.incumbent import ILL_CONDITIONED, Incumbent, region_of
from cflib.methods.regions.lazy_rows import ENDLESS, LazyRows, with_rows_that_matter
from cflib.methods.regions.local_search import LocalSearch
from cflib.methods.regions.monitored_lines import MonitoredLines
from cflib.methods.regions.nearest import FAILED
from cflib.methods.regions.probes import Place, Probes
from cflib.methods.regions.region import NO_FACETS, OUTWARD_FACETS
from cflib.methods.regions.steps import steps_on
from cflib.methods.regions.structure import is_within_scale
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, RowsAdded, TooManyRows, with_all_rows
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

_FIRST_VISITS = 40  # most questions end within these, and need no help
_LARGE_BYTES = 30e6  # of shift factors; beyond this, only some lines are monitored
_PROBED_BYTES = 3e8  # up to this, a search that still lacks an answer takes all lines
_MONITORED_BYTES = 6e8
_OUTWARD_SHARE = 0.4  # of the time, until it has nothing left to try
_OUTWARD_DELAY = 0.5  # seconds
_SHORT_OF_EDGE = 1e-6
_PROBE_SHARE = 0.12  # of the time
_PROBE_SHARE_WITHOUT_ANSWER = 0.6
_PROBE_DELAY = 0.05  # seconds
_TRUSTED_WITH_CAP = FAR / 100
_STAND_IN = "Quantities without limits tie, so the search capped them at 1e7. Give them limits, or use 'sos1'."


def search_regions(problem: Problem) -> Outcome:
    lp = problem.program
    if lp.cost_shift.nnz and (lp.shift.nnz or lp.hessian is None):
        raise CflibError("Method 'regions' takes inputs in costs only with quadratic costs, and none in sides.")
    if not is_within_scale(problem):
        return ILL_CONDITIONED
    outward = OutwardSearch(problem)
    outcome = with_rows_that_matter(problem, partial(_search, problem, outward))
    if outcome.values is None and outward.values is not None:
        return replace(outcome, values=outward.values, details={"first_answer_seconds": outward.found_at})
    return outcome


def _search(problem: Problem, outward: OutwardSearch, lp: ParametricProgram) -> Outcome:
    if dense_bytes(lp) <= _LARGE_BYTES:
        return _among(problem, outward, None, lp)
    outward.until_first_answer(problem.deadline.share(_OUTWARD_SHARE))
    with suppress(OutOfTime):
        # With no answer yet, probes must find one, and those need all lines to find the right ones.
        if lp.with_violated or (outward.radius == math.inf and dense_bytes(lp) <= _PROBED_BYTES):
            return _among(problem, outward, None, lp)
        monitored = MonitoredLines(lp, problem.inputs.weights, problem.factual, problem.deadline)
        return with_all_rows(monitored.market, partial(_among, problem, outward, monitored))
    return Outcome()


def _among(
    problem: Problem, outward: OutwardSearch, monitored: MonitoredLines | None, lp: ParametricProgram
) -> Outcome:
    searched = _Regions(problem, lp, outward, monitored if lp.with_all else None)
    outcome = searched.run()
    several = problem.strict and len(lp.asked.rows) > 1
    if several and searched.best.unresolved < math.inf and not problem.deadline.passed:
        # One tie-break cannot be the worst for every condition at once, and here it mattered.
        with suppress(TooManyRows):
            outcome = _Regions(problem, one_market_per_condition(lp.complete()), outward).run()
    return outcome


class _Regions:
    def __init__(
        self, problem: Problem, lp: ParametricProgram, outward: OutwardSearch, monitored: MonitoredLines | None = None
    ) -> None:
        self.problem = problem
        self.deadline = problem.deadline
        self.lp = lp
        self.outward = outward
        self.monitored = monitored
        weights = problem.inputs.weights
        self.dense, self.limits = condense(lp, problem.inputs, problem.strict)
        self.steps = steps_on(lp, self.limits, weights)
        self.lazy_rows = LazyRows(lp, self.limits, weights)
        self.best = Incumbent(problem, lp, self.limits)
        self.local_search = LocalSearch(self.look, self.deadline)
        # Nor can one tie-break be the best for every condition: tied units may have to share.
        self.ties_matter = len(lp.asked.rows) > 1 and not problem.strict
        sizes = 10 * np.abs(lp.cost).max(initial=0.0) if lp.cost_shift.nnz else np.abs(lp.lower[lp.lower == lp.upper])
        self.far_distance = (sizes.sum() + 1) * float(weights.min())  # on a grid, its whole demand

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
        outcome = self.lazy_rows.capped(self.best.outcome())
        if outcome.lower_bound > _TRUSTED_WITH_CAP and FAR in np.abs([self.dense.lower, self.dense.upper]):
            return replace(outcome, lower_bound=0.0, converged=False, reason=_STAND_IN)
        return outcome

    def begin(self) -> bool:
        """Make the first visits. False if the factual basis cannot be found."""
        start = self.steps.start(self.dense)
        if start is None:
            return False
        self.require_lines(start, 0.0)
        self.dense = started_from(self.dense, start, self.lp, self.limits)
        missed = np.maximum(self.dense.lower - self.steps.solution(self.dense, start), 0)[len(start) :].sum()
        horizon = np.clip(
            2 * missed * self.problem.inputs.weights.min() or math.inf, self.far_distance / 1e4, self.far_distance / 200
        )
        self.start, self.search = start, self.best.start(start, float(horizon))
        self.best.share_with(self.outward)
        self.search.advance(self.visit, _FIRST_VISITS, self.deadline)
        return True

    def search_with(self, probes: Probes) -> None:
        if self.lp.hessian is not None:
            self.best.share_with(self.outward)
            self.outward.until_first_answer(self.deadline.share(_OUTWARD_SHARE))
            self.best.share_with(self.outward)
        with suppress(SolverFailed):
            self.start_from_relaxation(probes)
        if self.probes_help:
            self.descend(probes.fan(probes.factual, self.search.radius))
        probing = 0.0
        while self.goes_on:
            self.problem.report(self.outcome().lower_bound)
            self.search.advance(self.visit, 50, self.deadline)
            began = self.deadline.elapsed
            share = _PROBE_SHARE if self.search.radius < math.inf else _PROBE_SHARE_WITHOUT_ANSWER
            if self.probes_help and probing < share * began - _PROBE_DELAY:
                self.descend(probes.fan_again())
                probing += self.deadline.elapsed - began
            self.search_outwards()

    def search_outwards(self) -> None:
        outward, due = self.outward, _OUTWARD_SHARE * (self.deadline.elapsed - _OUTWARD_DELAY)
        while self.goes_on and not outward.exhausted and outward.seconds < due:
            self.best.share_with(outward)
            outward.step()
            self.best.share_with(outward)

    @property
    def probes_help(self) -> bool:
        """With monitored lines or quadratic costs they are slow, so there they only look for a first answer."""
        quick = not self.monitored and self.lp.hessian is None
        return self.goes_on and (quick or self.search.radius == math.inf)

    def require_lines(self, sides: np.ndarray, reach: float) -> None:
        """Start again if the basis might break a line that is not monitored."""
        with suppress(Singular):
            if self.monitored and self.monitored.widen(
                *self.steps.dispatch(self.dense, padded(self.dense, sides)), reach
            ):
                raise RowsAdded(self.monitored.market)

    def monitor_lines(self, sides: np.ndarray, key: float, reach: float) -> None:
        """Add the lines that the region might reach. It was entered within their ratings, so the search goes on."""
        if not self.monitored or key >= self.lazy_rows.unresolved:
            return
        try:
            if not self.monitored.widen(*self.steps.dispatch(self.dense, sides), min(reach, ENDLESS)):
                return
        except Singular:
            self.lazy_rows.unresolved = key
            return
        if dense_bytes(self.monitored.market) > _MONITORED_BYTES:
            self.lazy_rows.unresolved = key
            return
        self.lp = self.monitored.market
        dense, limits = condense(self.lp, self.problem.inputs, self.problem.strict, self.dense)
        self.dense = started_from(dense, self.start, self.lp, limits)
        self.steps = steps_on(self.lp, limits, self.problem.inputs.weights)  # units that were alike may differ now
        self.best.on(self.lp, limits)

    def look(
        self, sides: np.ndarray, reach: float, facets: int = NO_FACETS
    ) -> tuple[bool, float, Floats, np.ndarray, Floats]:
        return self.steps.expand(self.dense, padded(self.dense, sides), float(reach), 0.0, facets)

    def visit(self, region: bytes, key: float, reach: float) -> Iterable[tuple[bytes, float]]:
        sides = np.frombuffer(region, np.int8)
        if self.monitored:
            self.monitor_lines(padded(self.dense, sides), key, min(reach, self.search.radius))
        sides = padded(self.dense, sides)  # lines may have been added
        regular, distance, point, neighbours, distances = self.look(sides, reach, OUTWARD_FACETS)
        if not regular:
            self.best.unresolved = min(self.best.unresolved, key)
            return ()
        shared = self.steps.shared_sides(self.dense, sides) if self.ties_matter else None
        if distance == FAILED or shared is not None:
            priced = sides if shared is None else shared
            face = Face(self.lp, self.problem.inputs, self.best.full_sides(priced))
            self.best.offer(priced, key if face.failed else face.distance)
        elif distance < math.inf:
            self.offer(sides, distance, point)
        self.lazy_rows.clear(self.dense, sides, key, min(reach, self.search.radius))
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
            trimmed, same_inputs = (inside * (np.abs(point) > least) for least in (WORTH * MARGIN, 1e-9))
            if len(self.lp.asked.price_floor):
                guesses = [trimmed, same_inputs]
            elif (same_inputs == inside).all():
                guesses = [inside]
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

    def descend(self, places: list[Place]) -> None:
        answers = (place for place in places if place.missed == 0 and place.distance < 2 * self.search.radius)
        for distance, region, point in self.local_search.descend(answers):
            self.offer(np.frombuffer(region, np.int8), distance, point)
