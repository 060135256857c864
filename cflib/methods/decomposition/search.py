"""What the methods know as they search: rival schedules, the best checked answer, and a lower bound."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cflib.errors import OutOfTime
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
_NEAR_PERIODS = 3
_MOST_KEPT = 12  # rivals that the next search of this market starts with


@dataclass(frozen=True, eq=False)
class Rival:
    """A schedule that an explanation has to beat: by `lead` $, or because it is no longer feasible."""

    schedule: Schedule
    lead: float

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


@dataclass(eq=False)
class Standing:
    """The best checked answer and the lower bound. Searches that run side by side share them."""

    radius: float  # only nearer answers are of interest
    best: Floats | None = None
    bound: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    checking: threading.Lock = field(default_factory=threading.Lock)


class Search:
    """The state of one call of a method. Rivals and bounds hold for all allowed inputs, so they only accumulate."""

    def __init__(
        self,
        problem: Problem,
        schedules: Callable[[ParametricProgram], Schedules] = Schedules,
        rough: bool = False,
        standing: Standing | None = None,
    ) -> None:
        self.problem, self._make_schedules, self._rough = problem, schedules, rough
        self._started = problem.deadline.elapsed
        self.space = Space.of(problem.inputs, problem.program)
        self.narrows = rough and len(problem.program.integer) > LARGE
        self.shortcut: Callable[[Floats], Dispatch | None] | None = None  # finds a good solution without a solver
        self.rivals: dict[Any, Rival] = {}
        self.standing = standing or Standing(problem.radius)
        self.check_seconds = 0.0  # the longest so far
        self.details = self.standing.details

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
        self.problem.schedules[:] = [rival.schedule.program.lower for rival in self.rivals.values()][-_MOST_KEPT:]
        return self.outcome((STALLED,) if stalled else ())

    def _load(self, market: ParametricProgram) -> None:
        problem, self.market, self.schedules = self.problem, market, self._make_schedules(market)
        self.clearing = _Clearing(
            market, problem.solver, problem.deadline, self._rough, gap=problem.gap, schedules=self.schedules
        )
        self.factual = self.schedules.of(problem.factual).as_dispatched(np.r_[problem.factual, self.space.factual])
        self.lead = max(5 * cost_tolerance(self.factual.cost), 1e-3) if problem.strict else 0.0
        known, self.rivals = self.rivals.values(), {}
        for rival in known:
            self.remember(self.schedules.of(rival.schedule.program.lower, rival.schedule.needs))
        for solution in problem.schedules if self._rough else ():
            self.remember(self.schedules.of(solution))

    @property
    def best(self) -> Floats | None:
        return self.standing.best

    @property
    def radius(self) -> float:
        return self.standing.radius

    @property
    def bound(self) -> float:
        return self.standing.bound

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.standing.bound = bound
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
        return self.bound >= self.target

    def own(self, solution: Floats) -> Schedule:
        """The schedule of a solution, held to the question."""
        return self.schedules.of(solution, self.clearing.needs)

    def rival(self, schedule: Schedule) -> Rival:
        """A schedule is a rival with a lead if it fails the question under all inputs."""
        broken = (need.step == 1 and need.shortfall(schedule.program.lower) > 0 for need in self.clearing.needs)
        return Rival(schedule, self.lead if schedule.needs or any(broken) else 0.0)

    def remember(self, schedule: Schedule) -> Rival:
        return self.rivals.setdefault((schedule.fixed.tobytes(), schedule.needs), self.rival(schedule))

    def quick_optimum(self, values: Floats) -> Dispatch | None:
        """The market's solution or one near it, by the quickest way that finds any. None if it is infeasible."""
        found = self.shortcut(values) if self.shortcut else None
        if not found and self.narrows:
            found = self.nearby(values != self.space.factual).free(values)
        return found or self.clearing.free(values)

    def challenge(self, values: Floats, cost: float, fully: bool = False) -> tuple[Rival, Dispatch] | None:
        """Solve the follower's problem: return a schedule that refutes one of this cost, if there is one."""
        if self.shortcut and not fully and not self.lead and (reply := self.shortcut(values)):
            return (self.remember(reply.schedule), reply) if reply.cost < cost - cost_tolerance(cost) / 2 else None
        reply = (self.clearing if fully else self.nearby(values != self.space.factual)).reply(values, cost, self.lead)
        return None if reply is None else (self.remember(reply.schedule), reply)

    def nearby(self, moving: np.ndarray) -> Clearing[Dispatch]:
        """A quicker, restricted form of a large market. It finds rivals and answers, and proves nothing.

        Commitments stay factual, except near the moving inputs, on the asked units, and where a known rival differs.
        """
        if not self.narrows:
            return self.clearing
        market, labels, asked = self.market, self.market.labels, [need.column for need in self.clearing.needs]
        periods, factual = np.union1d(market.input_periods[moving], labels.period[asked]), self.factual.solution
        free = np.abs(labels.period[market.integer, None] - periods).min(axis=1) <= _NEAR_PERIODS
        free |= np.isin(labels.element[market.integer], labels.element[asked])
        for rival in self.rivals.values():
            free |= rival.schedule.program.lower[market.integer] != factual[market.integer]
        return self.clearing.fixing(market.integer[~free], factual)

    def known_reply(self, values: Floats, cost: float) -> tuple[Rival, Dispatch] | None:
        """The cheapest of the known rivals that beat this cost."""
        replies = [(rival, dispatch) for rival in self.rivals.values() if (dispatch := rival.beats(values, cost))]
        return min(replies, key=lambda reply: reply[1].cost - reply[0].lead, default=None)

    def offer(self, values: Floats, own: Schedule | None = None) -> bool:
        """Take the inputs as the best answer if they are allowed, nearer, and pass the check."""
        values = self.space.tidy(values)
        mutable, distance = values[self.space.mutable], self.space.distance(values)
        if distance >= self.radius or not self.problem.inputs.allows(mutable):
            return False
        before = self.seconds
        known = filter(None, (own, *(rival.schedule for rival in self.rivals.values())))
        with self.standing.checking:
            verdict = self.problem.check(mutable, [schedule.program.lower for schedule in known])
            if verdict.holds and distance < self.radius:
                self.standing.best, self.standing.radius = values, distance
                self.details.setdefault("first_answer_seconds", self.seconds)
        self.check_seconds = max(self.check_seconds, self.seconds - before)
        if not verdict.holds and verdict.solution is not None:
            self.remember(self.schedules.of(verdict.solution))
        return verdict.holds

    def watch_clock(self) -> None:
        if self.problem.deadline.passed:
            raise OutOfTime("The time limit ran out.")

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
        lower, upper = self.space.lower, self.space.with_values(inputs.upper)
        program = meeting(self.market.opened, self.clearing.needs).bounded(columns, lower, upper)
        return feasibility(program, self.problem.solver, self.problem.deadline) != "infeasible"
