"""What the methods know as they search: rival schedules, the best checked answer, and a lower bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cflib.errors import OutOfTime
from cflib.methods.decomposition.restricted import RestrictedMarkets
from cflib.methods.decomposition.schedule import Dispatch, Schedule, Schedules
from cflib.methods.decomposition.space import Space
from cflib.methods.problem import Outcome, Problem
from cflib.program.clearing import Clearing, Requirements, cost_tolerance, meeting
from cflib.program.conflict import feasibility
from cflib.program.parametric import ParametricProgram, RowsAdded
from cflib.program.staged import LARGE
from cflib.types import Floats

GAP_MW = 0.002  # the search stops once its bound is this near its answer
STALLED = "The proof stopped early: the remaining cost differences are below the solver's precision."
_MIXED_RIVALS = 2  # the cheapest, which a restricted market mixes with a proposal
_WORTH_A_CHECK = 0.9  # of the distance of the best checked answer
_MOST_KEPT = 12  # rivals that the next search of this market starts with


@dataclass(frozen=True, eq=False)
class Rival:
    """A schedule that an explanation has to beat: by `lead` $, or because it is no longer feasible."""

    schedule: Schedule
    lead: float
    won_at: Floats  # the inputs at which it was found

    def beats(self, values: Floats, cost: float) -> Dispatch | None:
        dispatch = self.schedule.dispatch(values)
        return dispatch if dispatch and dispatch.cost < cost + self.lead - cost_tolerance(cost) / 2 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class _Clearing(Clearing[Dispatch]):
    """Its results carry their schedules. One that fails the question is held to the opposite of what it fails."""

    schedules: Schedules

    def dispatched(self, solution: Floats, values: Floats, needs: Requirements) -> Dispatch:
        solution[self.market.input_columns] = values
        return self.schedules.of(solution, needs).as_dispatched(solution)


class Candidate(NamedTuple):
    """Inputs at which a schedule has beaten every rival found, and which wait for the check."""

    values: Floats
    solution: Floats


class Search:
    """The state of one call of a method. Rivals and bounds hold for all allowed inputs, so they only accumulate.

    A check has to solve the whole market. Where that is large, the search `narrows`: it solves restricted markets,
    and what passes there is a candidate, which `confirm` checks later.
    """

    def __init__(
        self, problem: Problem, schedules: Callable[[ParametricProgram], Schedules] = Schedules, rough: bool = False
    ) -> None:
        self.problem, self._make_schedules, self._rough = problem, schedules, rough
        self._started = problem.deadline.elapsed
        self.space = Space.of(problem.inputs, problem.program)
        self.narrows = rough and len(problem.program.integer) > LARGE
        self.shortcut: Callable[[Floats], Dispatch | None] | None = None  # finds a good solution without a solver
        self.rivals: dict[Any, Rival] = {}
        self.best: Floats | None = None  # checked
        self.candidates: list[Candidate] = []  # each nearer than the one before
        self.bound = 0.0
        self.check_seconds = self._started / 2 if self.narrows else 0.0  # the longest so far; two solves came before
        self.checked_at = 0.0
        self.latest_offered: list[Floats] = []  # the solution of the latest candidate, if there was one
        self._admitted: list[Floats] = []  # solutions that it took the whole market to find
        self.details: dict[str, Any] = {}

    def run(self, work: Callable[[Search], bool]) -> Outcome:
        """Do the work, which says whether it stalled. It starts again whenever the market gains rows."""
        market, stalled = self.problem.program, False
        with suppress(OutOfTime):
            while True:
                try:
                    self._load(market)
                    stalled = work(self) and not self.finished and not self.problem.deadline.passed
                    break
                except RowsAdded as added:
                    market = added.program
        self.candidates.clear()
        self.problem.schedules[:] = [rival.schedule.program.lower for rival in self.rivals.values()][-_MOST_KEPT:]
        return self.outcome((STALLED,) if stalled else ())

    def _load(self, market: ParametricProgram) -> None:
        problem, self.market, self.schedules = self.problem, market, self._make_schedules(market)
        self.clearing = _Clearing(
            market, problem.solver, problem.deadline, self._rough, gap=problem.gap, schedules=self.schedules
        )
        self.factual = self.schedules.of(problem.factual).as_dispatched(np.r_[problem.factual, self.space.factual])
        self.restricted = RestrictedMarkets(market, self.factual.solution, self._admitted)
        self.lead = max(5 * cost_tolerance(self.factual.cost), 1e-3) if problem.strict else 0.0
        known, self.rivals = self.rivals.values(), {}
        if self._rough:
            self.remember(self.factual.schedule)
        for rival in known:
            self.remember(self.schedules.of(rival.schedule.program.lower, rival.schedule.needs), rival.won_at)
        for solution in problem.schedules if self._rough else ():
            self.remember(self.schedules.of(solution))

    @property
    def nearest(self) -> Floats | None:
        """The nearest values that have passed the check or wait for it."""
        return self.candidates[-1].values if self.candidates else self.best

    @property
    def radius(self) -> float:
        """Only nearer answers are of interest."""
        return self.problem.radius if self.nearest is None else self.space.distance(self.nearest)

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.problem.report(min(bound, self.radius, self.space.cap) - self.problem.margin * self.weight)

    @property
    def seconds(self) -> float:
        return self.problem.deadline.elapsed - self._started

    @property
    def weight(self) -> float:
        """What one MW counts for in the best answer."""
        moved = [] if self.best is None else self.space.weights[self.best != self.space.factual]
        return float(max(moved, default=self.space.weights.min()))

    @property
    def target(self) -> float:
        """The search is over once no answer lies within this distance."""
        return self.radius - GAP_MW * self.weight

    @property
    def finished(self) -> bool:
        return self.bound >= self.target and not self.candidates

    def own(self, solution: Floats) -> Schedule:
        """The schedule of a solution, held to the question."""
        return self.schedules.of(solution, self.clearing.needs)

    def rival(self, schedule: Schedule, won_at: Floats | None = None) -> Rival:
        """A schedule is a rival with a lead if it fails the question under all inputs."""
        broken = (need.step == 1 and need.shortfall(schedule.program.lower) > 0 for need in self.clearing.needs)
        lead = self.lead if schedule.needs or any(broken) else 0.0
        return Rival(schedule, lead, self.space.factual if won_at is None else won_at)

    def remember(self, schedule: Schedule, won_at: Floats | None = None) -> Rival:
        return self.rivals.setdefault((schedule.fixed.tobytes(), schedule.needs), self.rival(schedule, won_at))

    def quick_optimum(self, values: Floats) -> Dispatch | None:
        """The market's solution or one near it. None if it is infeasible, or on a large market if it seems so."""
        if self.shortcut and (found := self.shortcut(values)):
            return found
        return (self.nearby(values != self.space.factual) if self.narrows else self.clearing).free(values)

    def challenge(self, values: Floats, own: Dispatch, fully: bool = False) -> tuple[Rival, Dispatch] | None:
        """Solve the follower's problem: return a schedule that refutes this one, if there is one.

        Unless `fully`, a quicker way may miss it. Mixing the schedule with the known rivals refutes most proposals.
        """
        if self.shortcut and not fully and not self.lead and (reply := self.shortcut(values)):
            cheaper = reply.cost < own.cost - cost_tolerance(own.cost) / 2
            return (self.remember(reply.schedule, values), reply) if cheaper else None
        if fully or not self.narrows:
            return self._reply(self.clearing, values, own)
        cheapest = [dispatch.solution for dispatch in self._ranked_rivals(values)[:_MIXED_RIVALS]]
        return self._reply(self.nearby(values != self.space.factual, own.solution, *cheapest), values, own)

    def _ranked_rivals(self, values: Floats) -> list[Dispatch]:
        """Those that can meet the inputs, cheapest first."""
        dispatches = (rival.schedule.dispatch(values) for rival in self.rivals.values())
        return sorted(filter(None, dispatches), key=lambda dispatch: dispatch.cost)

    def _reply(self, clearing: Clearing[Dispatch], values: Floats, own: Dispatch) -> tuple[Rival, Dispatch] | None:
        reply = clearing.reply(values, own.cost, self.lead)
        return None if reply is None else (self.remember(reply.schedule, values), reply)

    def nearby(self, moving: np.ndarray, *solutions: Floats) -> Clearing[Dispatch]:
        return replace(self.clearing, restricted=self.restricted.nearby(moving, *solutions), gap=0.0, effort="rough")

    def explore(self) -> None:
        """Meeting the question may take a swap of units far from the asked periods, so restricted markets admit it."""
        if not self._admitted and (own := replace(self.clearing, effort="heuristic").meeting(self.space.factual)):
            self._admitted.append(own.solution)

    def known_reply(self, values: Floats, cost: float) -> tuple[Rival, Dispatch] | None:
        """The cheapest of the known rivals that beat this cost."""
        replies = [(rival, dispatch) for rival in self.rivals.values() if (dispatch := rival.beats(values, cost))]
        return min(replies, key=lambda reply: reply[1].cost - reply[0].lead, default=None)

    def offer(self, values: Floats, own: Schedule | None = None) -> bool:
        """Take the inputs if they are allowed, nearer, and pass the check; or as a candidate, if the search narrows."""
        values = self.space.tidy(values)
        if self.space.distance(values) >= self.radius or not self.problem.inputs.allows(values[self.space.mutable]):
            return False
        dispatch = own.dispatch(values) if own and self.narrows else None
        if dispatch is None:
            return self._check(values, [own.program.lower] if own else [])
        if self.known_reply(values, dispatch.cost):
            return False
        self.candidates.append(Candidate(values, dispatch.solution))
        self.latest_offered = [dispatch.solution]
        return True

    @property
    def check_is_due(self) -> bool:
        """Checks take up to a third of the time, a small gain can wait, and the last one must end within the limit."""
        if not self.candidates:
            return False
        gains = self.best is None or self.radius < _WORTH_A_CHECK * self.space.distance(self.best)
        waited = self.seconds - self.checked_at > 2 * self.check_seconds
        return (gains and waited) or self.last_check_is_due

    @property
    def last_check_is_due(self) -> bool:
        return bool(self.candidates) and self.problem.deadline.remaining < 3 * self.check_seconds

    def confirm(self) -> None:
        """Check the nearest candidate that no rival has refuted meanwhile. Heuristics refute most far sooner."""
        while self.candidates:
            values, solution = self.candidates.pop()
            dispatch = self.own(solution).dispatch(values)
            if dispatch and not self.known_reply(values, dispatch.cost):
                heuristics = replace(self.clearing, effort="heuristic")
                if not self.problem.gap and (reply := self._reply(heuristics, values, dispatch)):
                    self._admitted.append(reply[1].solution)
                    self.checked_at = self.seconds
                else:
                    self._check(values, [dispatch.schedule.program.lower])
                return

    def _check(self, values: Floats, known: list[Floats]) -> bool:
        """The market's own schedule becomes a rival if they fail."""
        before = self.seconds
        if self.narrows or self.problem.gap:
            known = known + [dispatch.solution for dispatch in self._ranked_rivals(values)]
        verdict = self.problem.check(values[self.space.mutable], known)
        self.checked_at = self.seconds
        self.check_seconds = max(self.check_seconds, self.checked_at - before)
        if verdict.holds:
            self.best = values
            self.candidates.clear()
            self.details.setdefault("first_answer_seconds", self.checked_at)
            answer = {"seconds": self.problem.deadline.elapsed, "distance": self.space.distance(values)}
            self.details.setdefault("answers", []).append(answer)
        elif verdict.solution is not None:
            self.remember(self.schedules.of(verdict.solution), values)
            self._admitted.append(verdict.solution)
        return verdict.holds

    def watch_clock(self) -> None:
        self.problem.deadline.raise_if_passed()

    def outcome(self, notes: tuple[str, ...]) -> Outcome:
        """The master makes a rival miss by the margin, and the checker accepts any miss: the bound is that less."""
        values = None if self.best is None else self.best[self.space.mutable]
        bound, margin = min(self.bound, self.radius), self.problem.margin * self.weight
        capped = bound > self.space.cap and (bound < math.inf or self._feasible_at_all())
        bound = max((self.space.cap if capped else bound) - margin, 0.0)
        tolerance = self.problem.margin + 1.25 * GAP_MW
        return Outcome(values, bound, self.finished and not capped, notes, self.details, None, capped, tolerance)

    def _feasible_at_all(self) -> bool:
        inputs, columns = self.problem.inputs, self.market.input_columns
        lower, upper = self.space.with_values(inputs.lower), self.space.with_values(inputs.upper)
        program = meeting(self.market.opened, self.clearing.needs).bounded(columns, lower, upper)
        return feasibility(program, self.problem.solver, self.problem.deadline) != "infeasible"
