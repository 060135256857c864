"""Look for answers along straight lines from the factual demand. Most nearest changes touch a single hour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cflib.case import Floats
from cflib.solvers import solve_program
from cflib.uc.descent import descend, wins
from cflib.uc.matrices import bounded, meeting
from cflib.uc.search import Search

_ROUGH_GAP = 1e-5  # probes only collect schedules; the check of an answer is exact
_FIRST_STEP = 0.02  # of the peak demand


class Prober:
    """Directions have distance 1, so `factual + x * direction` lies at distance x."""

    def __init__(self, search: Search) -> None:
        self.search, self.space = search, search.space
        self.rough = search.clearing.roughly(_ROUGH_GAP)

    def directions(self) -> list[Floats]:
        """The likeliest first: the asked hours together, then single hours near them or at the peak, then the rest."""
        space, hours = self.space, np.arange(len(self.space.factual))
        wanted = np.zeros(len(hours))
        factual = self.search.matrices.values(*(self._factual(part) for part in ("commitment", "generation")))
        columns = self.search.matrices
        for need in self.search.requirements:
            if need.shortfall(factual) > 0 or self.search.problem.strict:
                wanted[np.nonzero((columns.on == need.column) | (columns.output == need.column))[1]] += need.sign
        asked = np.flatnonzero(wanted) if wanted.any() else hours
        way = 1.0 if wanted.sum() >= 0 else -1.0
        gap = np.abs(hours[:, None] - asked).min(axis=1).astype(float)
        gap[np.argmax(way * space.factual)] = min(gap[np.argmax(way * space.factual)], 1.5)
        ranked = [(gap[t] + (sign != way) * 3, -way * space.factual[t], t, sign) for t in hours for sign in (1, -1)]
        singles = [sign * (hours == t) for *_, t, sign in sorted(ranked)]
        lines = [np.sign(wanted), *singles[:4], way * space.factual, *singles[4:]]
        unique = {line.tobytes(): line for line in map(self._allowed, lines) if line.any()}
        return [line / (space.weights @ np.abs(line)) for line in unique.values()]

    def _factual(self, part: str) -> Floats:
        return getattr(self.search.problem.factual, part).to_numpy().T

    def _allowed(self, line: Floats) -> Floats:
        """The line without the hours that cannot move its way; under keep_total, the other hours make up for it."""
        space = self.space
        line = np.where(np.where(line > 0, space.upper, space.lower) != space.factual, line, 0.0) + 0.0
        if space.keep_total and line.sum():
            room = np.abs((space.lower if line.sum() > 0 else space.upper) - space.factual) * (line == 0)
            return line - line.sum() * room / room.sum() if room.any() else 0 * line
        return line

    def _point(self, direction: Floats, distance: float) -> Floats:
        return self.space.tidy(self.space.factual + distance * direction)

    def _reach(self, direction: Floats) -> float:
        """How far the user's limits and the radius let a line go."""
        moving = direction != 0
        room = np.where(direction > 0, self.space.upper, self.space.lower) - self.space.factual
        inside = self.search.radius * 0.999 - 2 * self.search.problem.margin * self.search.weight
        return min(float((room[moving] / direction[moving]).min()), inside)

    def gallop(self, direction: Floats) -> bool:
        """Clear the market at growing distances until it meets the question, and descend from there."""
        search, reach = self.search, self._reach(direction)
        low, high = 0.0, None  # the farthest point that was feasible, and the nearest that was not
        distance = min(_FIRST_STEP * max(self.space.factual.max(), 1.0) / np.abs(direction).max(), reach)
        while distance > 1.02 * low and distance > 1e-3 * (high or 0):
            point = self._point(direction, distance)
            optimum = self.rough.free(point)
            if optimum is None:
                high = distance
            elif search.clearing.met_by(optimum) and self._descend_from(optimum.schedule.on, point):
                return True
            else:
                search.remember(optimum.schedule)
                low = distance
            distance = min(3 * low, reach) if high is None else (low + high) / 2
        return False

    def _descend_from(self, on: np.ndarray, point: Floats) -> bool:
        return descend(self.search, self.search.own(on), point, self.rough)

    def probe(self, direction: Floats, fraction: float = 1.0) -> bool:
        """Try the point just inside the radius, or a fraction of the way there, with the best schedule for it."""
        search, distance = self.search, fraction * self._reach(direction)
        if distance <= search.bound:
            return False
        point = self._point(direction, distance)
        costs = (d.cost - r.lead for r in search.rivals.values() if (d := r.schedule.dispatch(point)))
        known = min(costs, default=np.inf)
        own = self.rough.meeting(point, known + 1e-9 * abs(known) + 1e-6)
        if own is None or search.challenge(point, own.cost, self.rough):
            return False
        return descend(search, own.schedule, point, self.rough)

    def follow(self, direction: Floats) -> bool:
        """Probe a line again for as long as it gives nearer answers."""
        improved = False
        while self.probe(direction):
            improved = True
        return improved

    def extend(self, on: np.ndarray, demand: Floats) -> bool:
        """A refuted proposal often works a little farther along its own line."""
        distance = self.space.distance(demand)
        if not distance:
            return False
        direction, own = (demand - self.space.factual) / distance, self.search.own(on)
        reach = self._reach(direction)
        points = (self._point(direction, x) for x in np.geomspace(distance, reach, 5)[1:] if reach > distance)
        start = next((point for point in points if wins(self.search, own, point)), None)
        return start is not None and descend(self.search, own, start, self.rough)
