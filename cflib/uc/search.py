"""What the methods know as they search demand space: rival schedules, the best checked answer, and a lower bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cflib.case import Floats
from cflib.errors import OutOfTime
from cflib.problem import Outcome, Problem
from cflib.uc.case import Fleet
from cflib.uc.clearing import Clearing, cost_tolerance
from cflib.uc.market import Market
from cflib.uc.matrices import bounded, market_matrices
from cflib.uc.schedule import Dispatch, Schedule
from cflib.uc.space import Space

if TYPE_CHECKING:
    from cflib.uc.hourly import HourlyMarket

# The master problem makes a rival miss by the margin, while the checker accepts any miss. So the bound is reported
# lower by the default margin, and an answer counts as minimal within that and the gap at which the search stops.
BOUND_SLACK_MW = 0.01
GAP_MW = 0.002
_LARGE_FLEET = 500  # units x hours
_NEAR_HOURS = 3


@dataclass(frozen=True, eq=False)
class Rival:
    """A schedule that an explanation has to beat: by `lead` $, or because it no longer fits the demand."""

    schedule: Schedule
    lead: float

    def beats(self, demand: Floats, cost: float) -> Dispatch | None:
        dispatch = self.schedule.dispatch(demand)
        return dispatch if dispatch and dispatch.cost < cost + self.lead - cost_tolerance(cost) / 2 else None


class Search:
    """The state of one call of a method. Rivals and bounds hold for every allowed demand, so they only accumulate."""

    def __init__(self, problem: Problem[Fleet, Market], rough: bool = False) -> None:
        self.problem = problem
        self._started = problem.deadline.elapsed
        self.matrices = market_matrices(problem.case, problem.deadline)
        self.requirements = self.matrices.requirements(problem.case, problem.question)
        self.clearing = Clearing(self.matrices, problem.solver, problem.deadline, self.requirements, rough)
        self.space = Space.of(problem, self.matrices)
        self.hourly: HourlyMarket | None = None
        self.narrows = rough and self.matrices.on.size > _LARGE_FLEET
        self.lead = max(5 * cost_tolerance(problem.factual.cost), 1e-3) if problem.strict else 0.0
        self.rivals: dict[Any, Rival] = {}
        self.best: Floats | None = None
        self.radius = problem.radius  # only nearer answers are of interest
        self.bound = 0.0
        self.check_seconds = 0.0  # the longest so far
        self.details: dict[str, Any] = {}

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

    def own(self, on: np.ndarray) -> Schedule:
        """A commitment with the question's requirements on its outputs."""
        return Schedule(self.matrices, on, self.requirements)

    def rival(self, schedule: Schedule) -> Rival:
        """A schedule is a rival with a lead if it fails the question under every demand."""
        fails = bool(schedule.output_requirements) or any(
            need.step == 1 and need.shortfall(self.matrices.values(schedule.on)) > 0 for need in self.requirements
        )
        return Rival(schedule, self.lead if fails else 0.0)

    def remember(self, schedule: Schedule) -> Rival:
        return self.rivals.setdefault((schedule.on.tobytes(), schedule.output_requirements), self.rival(schedule))

    def quick_optimum(self, demand: Floats) -> Dispatch | None:
        """The market's solution or one near it, by the quickest way that finds any. None if it is infeasible."""
        found = self.hourly and self.hourly.cheap(demand)
        if not found and self.narrows:
            found = self.nearby(demand != self.space.factual).free(demand)
        return found or self.clearing.free(demand)

    def challenge(self, demand: Floats, cost: float, fully: bool = False) -> tuple[Rival, Dispatch] | None:
        """The subproblem: the market's reply to a solution that meets the question at this cost, if it has one."""
        if self.hourly and not fully and not self.lead and (reply := self.hourly.cheap(demand)):
            return (self.remember(reply.schedule), reply) if reply.cost < cost - cost_tolerance(cost) / 2 else None
        reply = (self.clearing if fully else self.nearby(demand != self.space.factual)).reply(demand, cost, self.lead)
        return None if reply is None else (self.remember(reply.schedule), reply)

    def nearby(self, moving: np.ndarray) -> Clearing:
        """A quicker, restricted market of a large fleet. It finds rivals and answers, and proves nothing.

        Commitments stay factual, except near the moving hours, on the asked units, and where a known rival differs.
        """
        if not self.narrows:
            return self.clearing
        matrices, factual = self.matrices, self.problem.factual.commitment.to_numpy().T
        columns = [need.column for need in self.requirements]
        asked = np.isin(matrices.on, columns) | np.isin(matrices.output, columns)
        hours = np.arange(len(moving))
        near = np.abs(hours[:, None] - hours[moving | asked.any(axis=0)]).min(axis=1) <= _NEAR_HOURS
        free = (asked.sum(axis=1, keepdims=True) > 0) | near
        for rival in self.rivals.values():
            free |= rival.schedule.on != factual
        return replace(self.clearing, restricted=bounded(matrices.program, matrices.on[~free], *[factual[~free]] * 2))

    def known_reply(self, demand: Floats, cost: float) -> tuple[Rival, Dispatch] | None:
        """The cheapest of the known rivals that beat this cost."""
        replies = [(rival, dispatch) for rival in self.rivals.values() if (dispatch := rival.beats(demand, cost))]
        return min(replies, key=lambda reply: reply[1].cost - reply[0].lead, default=None)

    def offer(self, demand: Floats) -> bool:
        """Take the demand as the best answer if it is allowed, nearer, and passes the check."""
        demand = self.space.tidy(demand)
        values, distance = demand[self.space.hours], self.space.distance(demand)
        if distance >= self.radius or not self.problem.inputs.allows(values):
            return False
        before = self.seconds
        verdict = self.problem.check(values)
        self.check_seconds = max(self.check_seconds, self.seconds - before)
        if verdict.holds:
            self.best, self.radius = demand, distance
            self.details.setdefault("first_answer_seconds", self.seconds)
        elif verdict.market is not None:
            self.remember(Schedule(self.matrices, verdict.market.commitment.to_numpy().T))
        return verdict.holds

    def watch_clock(self) -> None:
        if self.problem.deadline.passed:
            raise OutOfTime("The time limit ran out.")

    def outcome(self, notes: tuple[str, ...] = ()) -> Outcome:
        values = None if self.best is None else self.best[self.space.hours]
        bound = min(self.bound, self.radius)
        reported = max(bound - BOUND_SLACK_MW * self.weight, 0.0) if bound < math.inf else bound
        return Outcome(values, reported, self.finished, notes, self.details)
