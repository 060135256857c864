"""With one input: an exact walk of the parametric program, in both directions.

The regret is the optimal cost with the question enforced, less the free one. Between two distances at which the
market was solved, tangents and chords bound it from below. Where that bound is positive the question fails, however
many breakpoints lie there. What it leaves is covered by pieces, each of which is examined exactly.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import SolverFailed
from cflib.methods.outward.market import Optimum, Start, WarmMarket
from cflib.methods.outward.pieces import FARTHEST, Piece, Stretch, resolution
from cflib.methods.problem import UNRESOLVED, Outcome, Problem
from cflib.program.linear import LinearProgram
from cflib.types import Floats

_WALK_SHARE = 0.85  # of the time; the rest is for checking a stretch that is not proved to be the first
_MARGINS = 1e-4, 9e-4  # inside a stretch, so that any solver finds the same; both are within an answer's tolerance
_COST_NOISE = 1e-9  # relative to the terms of a cost
_SOLVER_TOLERANCE = 1e-6  # ten times that on a value or a dual
_BACK_FROM_EDGE = 16  # after a solve without an optimum, the next goes this many times less far


def walk(problem: Problem, start: Start) -> Outcome:
    inputs, deadline = problem.inputs, problem.deadline.share(_WALK_SHARE)
    weight = float(inputs.weights[0])
    rooms = {1.0: inputs.upper[0] - inputs.factual[0], -1.0: inputs.factual[0] - inputs.lower[0]}
    ways = sorted(rooms, key=lambda way: way * start.regret_slopes[0])  # first the way in which the regret falls
    stays = inputs.in_total[0]
    rays = [_Ray(problem, start, way, float(rooms[way])) for way in ways if rooms[way] > 0 and not stays]
    search = _Walk(problem, rays)
    with suppress(SolverFailed):
        while (ray := search.next_ray()) and not deadline.passed:
            ray.advance(search.horizon)
            search.check_stretches(search.cleared)
            problem.report(weight * search.lower_bound)
    search.check_stretches(math.inf)
    finished, capped = search.next_ray() is None, FARTHEST <= search.lower_bound < search.radius
    notes = (UNRESOLVED,) if search.unresolved < search.radius - Outcome.tolerance else ()
    details = {"solves": sum(ray.solves for ray in rays), "first_answer_seconds": search.found_at}
    return Outcome(search.values, weight * search.lower_bound, finished and not capped, notes, details, capped=capped)


class _Walk:
    """What the rays have shown together. Distances are in the input's own units."""

    def __init__(self, problem: Problem, rays: list[_Ray]) -> None:
        self._problem = problem
        self._rays = rays
        self.values: Floats | None = None
        self.found_at: float | None = None
        self.radius = problem.radius / float(problem.inputs.weights[0])  # where the best answer's stretch begins
        self.unresolved = math.inf  # the nearest stretch whose beginning did not pass the check

    @property
    def cleared(self) -> float:
        return min((ray.cleared for ray in self._rays), default=math.inf)

    @property
    def horizon(self) -> float:
        """Nothing beyond is of interest, unless a stretch fails the check."""
        return min([self.radius, *(stretch.first for ray in self._rays for stretch in ray.stretches)])

    @property
    def lower_bound(self) -> float:
        return min(self.cleared, self.horizon, self.unresolved)

    def next_ray(self) -> _Ray | None:
        if self.cleared >= min(self.radius, FARTHEST):
            return None
        return min(self._rays, key=lambda ray: ray.cleared)

    def check_stretches(self, up_to: float) -> None:
        """A check is a solve from scratch, so a stretch waits until there is no nearer one."""
        while (first := self.horizon) <= up_to and first < self.radius:
            ray, stretch = next((ray, each) for ray in self._rays for each in ray.stretches if each.first == first)
            ray.stretches.remove(stretch)
            self._check(ray, stretch)

    def _check(self, ray: _Ray, stretch: Stretch) -> None:
        problem, (first, last) = self._problem, stretch
        inputs, middle = problem.inputs, (first + last) / 2
        for distance in (first + _MARGINS[0], min(first + _MARGINS[1], middle), first, min(first + 1, middle)):
            values = inputs.tidy(inputs.factual + distance * ray.direction)
            if distance <= self.radius + _MARGINS[1] and problem.check(values).holds:
                self.values = values
                self.found_at = self.found_at or problem.deadline.elapsed
                self.radius = first if distance <= first + _MARGINS[1] else distance
                break
        if self.radius > first:
            self.unresolved = min(self.unresolved, first)


class _Tangent(NamedTuple):
    """Of an optimal cost."""

    cost: float
    slope: float

    def after(self, step: float) -> float:
        return self.cost + step * self.slope


@dataclass(eq=False)
class _Point:
    """A distance at which the market has an optimum."""

    at: float
    piece: Piece
    free: _Tangent
    enforced: _Tangent | None  # None if that solve failed
    noise: float  # a regret up to this may be none
    examined: bool = False


class _Ray:
    """One direction of the input. Up to `cleared`, the question holds nowhere but on the `stretches`."""

    def __init__(self, problem: Problem, start: Start, way: float, limit: float) -> None:
        self.direction = np.array([way])
        self.cleared = 0.0
        self.stretches: list[Stretch] = []
        self.solves = 0
        self._strict = problem.strict
        self._limit = limit
        self._free = WarmMarket(start.free.lp, start.basis)
        self._enforced = WarmMarket(start.enforced.lp, start.enforced.solver.basis)
        self._no_optimum = math.inf  # the market has none beyond this distance
        self._overshot = False
        self._ahead: list[_Point] = []  # the farthest first
        origin = self._solve(0.0)
        if origin is None:
            raise SolverFailed("The market could not be solved a second time.")
        self._behind = origin
        slope, size = abs(float(start.regret_slopes[0])), max(abs(float(problem.inputs.factual[0])), 1.0)
        self._first_step = min(start.regret / slope, size) if slope > _SOLVER_TOLERANCE else 1.0  # Newton's

    def advance(self, horizon: float) -> None:
        """Clear more of the ray, or else solve at one more distance within the horizon."""
        last = self._behind.piece.last
        if not self._ahead and self._no_optimum == math.inf and last < self._limit:
            self._add(min(2 * last + self._first_step, self._limit, horizon, FARTHEST))
            return
        start, end = self._open_interval()
        if start + resolution(start) >= end:
            self._pass_point()
        elif start > self.cleared:
            self.cleared = start
        else:
            self._add(min(start + (end - start) / (_BACK_FROM_EDGE if self._overshot else 2), horizon))

    def _pass_point(self) -> None:
        if not self._ahead:
            self.cleared = math.inf
            return
        self._behind = point = self._ahead.pop()
        self.cleared = max(self.cleared, point.piece.last if point.examined else point.at)

    def _add(self, distance: float) -> None:
        point = self._solve(distance)
        self._overshot = point is None
        if point is not None:
            self._ahead.append(point)
        elif self._ahead:
            raise SolverFailed("The market has an optimum on both sides of a point where none was found.")
        else:
            self._no_optimum = min(distance, self._edge_of_feasibility(distance))

    def _edge_of_feasibility(self, beyond: float) -> float:
        """By one linear program. A bisection would end among markets that are barely infeasible, and hard to solve."""
        lp = self._free.lp
        if not lp.shift.nnz or self._no_optimum < math.inf:
            return beyond
        along = sp.csr_array((lp.shift @ self.direction)[:, None])
        program = replace(lp, cost=0 * lp.cost, offset=0.0).with_columns(along, -1.0, 0.0, beyond)
        solver = LinearProgram(program, grid=lp, start=self._behind.piece.basis)
        return -solver.objective if solver.solve() else beyond

    def _open_interval(self) -> tuple[float, float]:
        """Between the point behind and the next one, what neither the regret nor their pieces settle."""
        behind, ahead = self._behind, self._ahead[-1] if self._ahead else None
        start, end = behind.at, min(self._limit, self._no_optimum)
        if ahead:
            start, end = self._not_ruled_out(behind, ahead)
        if start <= min(end, behind.piece.last) or behind.examined:
            self._examine(behind)
            start = max(start, behind.piece.last)
        if ahead and (max(start, ahead.piece.first) <= end or ahead.examined):
            self._examine(ahead)
            end = min(end, ahead.piece.first)
        return start, end

    def _examine(self, point: _Point) -> None:
        if not point.examined:
            point.examined = True
            self.stretches += point.piece.stretches(self._strict)

    def _not_ruled_out(self, near: _Point, far: _Point) -> tuple[float, float]:
        """Each of the two points gives a line below the regret. The interval in which neither is positive.

        Both costs are convex in a side, so the enforced one is above its tangents and the free one below its chord.
        Both are concave in a cost, and then it is the other way round.
        """
        lp, width = self._free.lp, far.at - near.at
        if near.enforced is None or far.enforced is None or (lp.shift.nnz and lp.cost_shift.nnz):
            return near.at, far.at
        noise = near.noise + far.noise

        lengths = []
        for point, other, step in ((near, far, width), (far, near, -width)):
            assert point.enforced and other.enforced
            here = point.enforced.cost - point.free.cost - noise
            if lp.cost_shift.nnz:
                there = other.enforced.cost - point.free.after(step)
            else:
                there = point.enforced.after(step) - other.free.cost
            there -= noise + _SOLVER_TOLERANCE * width
            if here > 0 and there > 0:
                return far.at, near.at
            lengths.append(width * here / (here - there) if here > 0 else 0.0)
        return near.at + lengths[0], far.at - lengths[1]

    def _solve(self, distance: float) -> _Point | None:
        change = distance * self.direction
        self.solves += 1
        optimum = self._free.solve(change)
        if optimum is None:
            return None
        lp = self._free.lp
        lp.require_rows(optimum.values, change)
        piece = Piece(self._free, optimum, self.direction, distance, self._limit)
        free = self._tangent(self._free, optimum, change)
        x = optimum.values[: lp.columns]
        noise = _SOLVER_TOLERANCE + _COST_NOISE * float(np.abs(lp.gradient(x) + lp.cost_shift @ change) @ np.abs(x))
        granted = None
        with suppress(SolverFailed):
            granted = self._enforced.solve(change)
        if granted is None:
            return _Point(distance, piece, free, None, noise)
        noise += _SOLVER_TOLERANCE * float(np.abs(granted.duals[len(granted.duals) - len(lp.asked.floor) :]).sum())
        return _Point(distance, piece, free, self._tangent(self._enforced, granted, change), noise)

    def _tangent(self, market: WarmMarket, optimum: Optimum, change: Floats) -> _Tangent:
        return _Tangent(market.cost(optimum, change), float(market.gradient(optimum) @ self.direction))
