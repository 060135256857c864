"""The nearest bids at which a question holds, by branch and bound over cones of bid space.

A solution's cost is linear in the bids, so each rival solution is a linear cut. The least cost of meeting the question
is a minimum of such lines: concave, and so no lower than its interpolation between the corners of a cone. One small LP
then bounds the distance of any answer in the cone, and its solution says where to split.
"""

from __future__ import annotations

import heapq
import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linprog

from cflib.errors import OutOfTime
from cflib.methods.decomposition.search import STALLED
from cflib.methods.problem import Outcome, Problem
from cflib.program.clearing import GAP, Clearing, Optimum, cost_tolerance, meeting
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.solvers import solve_program
from cflib.types import Floats

_GAP = 1e-3  # $/MWh
_TOLERANCE = 0.0125
_CAP = 1e5  # beyond it, one unit's cost would drown the differences between schedules
_FAR = 1e7  # stands in for the size of a column that nothing limits


@dataclass(eq=False)
class _Corner:
    """A change of the bids, or a ray of changes, with the least cost of meeting the question there or per step."""

    change: Floats
    distance: float
    cost: float | None  # a ray's is solved when it is first needed
    is_point: bool = True


@dataclass(frozen=True, eq=False)
class _Line:
    """A solution costs `cost + energy @ change`."""

    cost: float
    energy: Floats


def nearest_bids(problem: Problem) -> Outcome:
    def search_on(market: ParametricProgram) -> Outcome:
        search = _BidSearch(problem, market.over(problem.inputs.keys) if market.keys != problem.inputs.keys else market)
        with suppress(OutOfTime):
            search.run()
        bound = min(search.cones[0][0] if search.cones else math.inf, search.unsettled, search.radius)
        notes = (STALLED,) if search.unsettled < search.radius - search.gap else ()
        capped = search.best is None and search.cap <= bound < search.radius
        converged = bound >= search.radius - search.gap
        return Outcome(search.best, bound, converged, notes, search.details, capped=capped, tolerance=_TOLERANCE)

    return with_all_rows(problem.program, search_on)


class _BidSearch:
    def __init__(self, problem: Problem, market: ParametricProgram) -> None:
        self.problem, self.inputs, self.market = problem, problem.inputs, market
        self.started = problem.deadline.elapsed
        self.clearing = Clearing[Optimum](market, problem.solver, problem.deadline, gap=problem.gap)
        self.factual_cost = market.offset + float(market.cost @ problem.factual)
        self.range = self.inputs.lower - self.inputs.factual, self.inputs.upper - self.inputs.factual
        self.gap, self.cap = (size * float(self.inputs.weights.min()) for size in (_GAP, _CAP))
        self.rivals: list[_Line] = []
        self.found: list[Floats] = []  # their solutions
        self.best: Floats | None = None
        self.radius, self.unsettled = problem.radius, math.inf
        self.cones: list[tuple[float, int, list[_Corner]]] = [(0.0, 0, [])]
        self.details: dict[str, Any] = {"cones": 0}

    def run(self) -> None:
        order, steps = itertools.count(1), np.eye(len(self.inputs))
        if self.problem.gap:  # solves are slow, so an answer comes first
            self._try_own_bids()
        apex = self._visit(np.zeros(len(steps)), 0.0)
        rays = [
            _Corner(way * step, weight, None, False)
            for way, room in zip((-1, 1), self.range, strict=True)
            for step, weight in zip(steps[room != 0], self.inputs.weights[room != 0], strict=True)
        ]
        if apex and not self.problem.gap:
            self._try_own_bids()
        self.cones = [(0.0, 0, [apex, *rays])] if apex else []
        while (
            self.cones and self.cones[0][0] < min(self.radius - self.gap, self.cap) and not self.problem.deadline.passed
        ):
            self.problem.report(min(self.cones[0][0], self.unsettled))
            children = self._split(*self.cones[0][::2])  # the cone stays queued meanwhile, in case time runs out
            heapq.heappop(self.cones)
            for bound, corners in children:
                heapq.heappush(self.cones, (bound, next(order), corners))

    def _try_own_bids(self) -> None:
        """An early answer: move the bids of the asked units, ever farther, the way that favours the question."""
        owners, asked = np.array([name for _, name in self.inputs.keys], object), self.market.labels.element
        way = np.sign(sum(-need.sign * (owners == asked[need.column]) for need in self.clearing.needs))
        top_bid = self.market.top_bid / abs(self.market.cost_shift).max()  # per MWh, whatever the step
        for size in top_bid * np.array([0.1, 0.4, 1.6]):
            if self.best is None and way.any():
                self._visit(np.clip(size * way, *self.range), 0.0)

    def _split(self, queued: float, corners: list[_Corner]) -> list[tuple[float, list[_Corner]]]:
        shares = self._nearest_in(corners)
        if shares is None:
            return []
        distances, points = np.array([(c.distance, c.is_point) for c in corners]).T
        bound, used = float(shares @ distances), np.flatnonzero(shares)
        for ray in (corners[at] for at in used if not points[at]):  # a bid goes up or down, never both
            for opposite in (c for c in corners if not c.is_point and (c.change == -ray.change).all()):
                return [(max(bound, queued), [c for c in corners if c is not gone]) for gone in (ray, opposite)]
        unknown = [corners[at] for at in used if corners[at].cost is None]
        for ray in unknown:
            ray.cost = self._cost_along(ray.change)
        if unknown or bound > queued + self.gap / 10:
            return [(max(bound, queued), corners)]
        if on_rays := float(shares @ (distances * (1 - points))):  # rays bound weakly: close the cone farther out
            farther = self.radius if self.radius < math.inf else 4 * bound + self.inputs.weights.min()
            shares = np.where(points, shares, shares * (1 + (farther - bound) / on_rays))
        self.details["cones"] += 1
        known, radius = len(self.rivals), self.radius
        corner = self._visit(shares @ np.array([c.change for c in corners]), float(shares @ distances))
        at_corner = (
            any(np.allclose(corner.change, corners[at].change, 0, 1e-9) for at in used if points[at])
            if corner
            else True
        )
        if corner and not at_corner:
            return [(bound, [*corners[:at], corner, *corners[at + 1 :]]) for at in used]
        if (known, radius) != (len(self.rivals), self.radius):
            return [(bound, corners)]
        self.unsettled = min(self.unsettled, bound)
        return []

    def _nearest_in(self, corners: list[_Corner]) -> Floats | None:
        """The shares of the corners in the nearest point at which the interpolated cost beats every rival."""
        changes = np.array([corner.change for corner in corners]).T
        points = np.array([float(corner.is_point) for corner in corners])
        costs = np.array([self._least_along(c.change) if c.cost is None else c.cost for c in corners])
        rows = [costs - rival.energy @ changes - rival.cost * points for rival in self.rivals]
        sides = [*(cost_tolerance(rival.cost) / 100 for rival in self.rivals), *self.range[1], *-self.range[0]]
        limited = np.isfinite(sides)
        distances = [corner.distance for corner in corners]
        found = linprog(
            distances, np.vstack([*rows, changes, -changes])[limited], np.array(sides)[limited], [points], [1]
        )
        if found.status not in (0, 2):  # neither solved nor infeasible
            self.unsettled = min(self.unsettled, self.cones[0][0])
        return None if found.status else np.maximum(found.x, 0)

    def _least_along(self, change: Floats) -> float:
        """A bound on `_cost_along` that takes no solve."""
        opposite = replace(self.clearing.program, cost=np.r_[-self.market.cost_shift @ change, 0 * change], offset=0.0)
        dearest = opposite.dearest()
        return -dearest if dearest < math.inf else -_FAR * float(np.abs(opposite.cost).sum())

    def _cost_along(self, change: Floats) -> float:
        program = meeting(self.clearing.at(self.inputs.factual), self.clearing.needs)
        program = replace(program, cost=np.r_[self.market.cost_shift @ change, 0 * change], offset=0.0)
        is_open = replace(program, cost=-program.cost).dearest() == math.inf
        if is_open and LinearProgram(program).minimum(program.cost) == -math.inf:
            return self._least_along(change)
        solution = solve_program(
            program, self.problem.solver, self.problem.deadline, tolerance=1e-7, gap=max(self.problem.gap, GAP)
        )
        if solution.status != "optimal":
            raise OutOfTime("The time limit ran out.")
        return solution.bound

    def _line(self, found: Optimum, change: Floats, lead: float = 0.0) -> _Line:
        energy = found.solution[: self.market.columns] @ self.market.cost_shift
        return _Line(found.cost - float(energy @ change) - lead, energy)

    def _visit(self, change: Floats, distance: float) -> _Corner | None:
        """Solve the market at these bids, and see how near the solution that meets the question could win."""
        dispatch = self.clearing.meeting(self.inputs.factual + change)
        if dispatch is None:
            return None
        own = self._line(dispatch, change)
        if not self._challenge(own, change) and self.problem.gap and self.best is None and change.any():
            self._offer(self.inputs.factual + change, dispatch)  # a clear win is far quicker to check than a border
        while (nearest := self._nearest_win(own)) is not None and self.inputs.distance(nearest) < min(
            self.radius - self.gap, self.cap
        ):
            known = len(self.rivals)
            if not self._challenge(own, nearest - self.inputs.factual):
                self._offer(nearest, dispatch)
            if len(self.rivals) == known:
                break
        return _Corner(change, distance, dispatch.bound if self.problem.gap else dispatch.cost)

    def _challenge(self, own: _Line, change: Floats) -> bool:
        """Solve the follower's problem at these bids: whether it refutes this solution. A new refutation is a rival."""
        clearing, cost = self.clearing, own.cost + float(own.energy @ change)
        lead = 4 * cost_tolerance(max(abs(cost), abs(self.factual_cost))) if self.problem.strict else 0.0
        reply = clearing.reply(self.inputs.factual + change, cost, lead)
        if reply is not None:
            line = self._line(reply, change, lead if clearing.failed_by(reply) else 0.0)
            at = [rival.cost + rival.energy @ change for rival in (*self.rivals, line)]
            if at[-1] < min(at[:-1], default=math.inf) - cost_tolerance(cost) / 10:
                self.rivals.append(line)
                self.found.append(reply.solution)
        return reply is not None

    def _nearest_win(self, own: _Line) -> Floats | None:
        """The nearest allowed bids at which the solution costs no more than any known rival."""
        slopes = np.array([own.energy - rival.energy for rival in self.rivals]).reshape(-1, len(self.inputs))
        sides = [rival.cost - own.cost + cost_tolerance(own.cost) / 100 for rival in self.rivals]
        bounds = [(0, room) for room in (*self.range[1], *-self.range[0])]
        found = linprog(np.tile(self.inputs.weights, 2), np.hstack([slopes, -slopes]), sides, bounds=bounds)
        return None if found.status else self.inputs.tidy(self.inputs.factual + np.subtract(*found.x.reshape(2, -1)))

    def _offer(self, values: Floats, own: Optimum) -> None:
        if self.inputs.allows(values) and self.problem.check(values, [own.solution, *self.found]).holds:
            self.best, self.radius = values, self.inputs.distance(values)
            self.details.setdefault("first_answer_seconds", self.problem.deadline.elapsed - self.started)
