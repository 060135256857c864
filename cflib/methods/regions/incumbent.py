"""The best checked answer of a search, and what stops the search from vouching for its own lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from cflib.methods.faces import settle
from cflib.methods.outward.search import OutwardSearch
from cflib.methods.problem import UNRESOLVED, Outcome, Problem
from cflib.methods.regions.dijkstra import Dijkstra
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

ILL_CONDITIONED = Outcome(reason="The factual market is too ill-conditioned for this method. Try 'sos1'.")


def region_of(sides: np.ndarray) -> bytes:
    """A name for a basis that stays the same when rows are added."""
    return sides.tobytes().rstrip(b"\0")


class Incumbent:
    def __init__(self, problem: Problem, lp: ParametricProgram, limits: np.ndarray) -> None:
        self.values: Floats | None = None
        self.unresolved = math.inf  # the nearest place where the arithmetic or the check failed: no bound may pass it
        self._problem = problem
        self.on(lp, limits)
        self._found_at: float | None = None
        self._offered: set[bytes] = set()

    def on(self, lp: ParametricProgram, limits: np.ndarray) -> None:
        """`limits` has the position in `lp` of each limit of the dense form."""
        self._lp, self._limits = lp, limits

    def start(self, sides: np.ndarray, horizon: float) -> Dijkstra:
        """A search from this basis, whose radius follows the best answer."""
        self._search = Dijkstra(region_of(sides), self._problem.radius, horizon)
        return self._search

    def full_sides(self, sides: np.ndarray) -> np.ndarray:
        full = np.zeros(len(self._lp.lower), np.int8)
        full[self._limits] = sides
        return full

    def improves(self, distance: float, plainer: bool) -> bool:
        """A plainer explanation also replaces one that is just as near."""
        return distance < self._search.radius + (1e-7 if plainer else -1e-7)

    def offer(self, sides: np.ndarray, distance: float, guesses: Iterable[Floats] = (), plainer: bool = False) -> None:
        """Take the region's nearest explanation if it is the best so far and passes the check.

        `guesses` are input values that may lie just inside it, which saves solving for them.
        """
        problem = self._problem
        if not self.improves(distance, plainer) or sides.tobytes() in self._offered:
            return
        self._offered.add(sides.tobytes())
        values, ruled_out = problem.first_that_holds(guesses), False
        if values is None:
            values, ruled_out = settle(problem, self._lp, self.full_sides(sides))
        if ruled_out:
            return
        reached = math.inf if values is None else problem.inputs.distance(values)
        if values is None or reached > distance + Outcome.tolerance * problem.inputs.heaviest(values):
            self.unresolved, distance = min(self.unresolved, distance), reached
        if self.improves(distance, plainer) and values is not None:
            self._take(values, distance, problem.deadline.elapsed)

    def share_with(self, outward: OutwardSearch) -> None:
        """Both searches go on from the nearer of their answers."""
        if outward.values is not None and outward.found_at is not None:
            distance = self._problem.inputs.distance(outward.values)
            if distance < self._search.radius:
                self._take(outward.values, distance, outward.found_at)
        outward.radius = min(outward.radius, self._search.radius)

    def _take(self, values: Floats, distance: float, found_at: float) -> None:
        self.values = values
        self._search.radius = min(distance, self._search.radius)
        self._found_at = self._found_at or found_at

    def outcome(self) -> Outcome:
        search = self._search
        notes = (UNRESOLVED,) if self.unresolved < search.lower_bound - 1e-3 else ()
        details = {"regions": search.visits, "first_answer_seconds": self._found_at}
        return Outcome(self.values, min(search.lower_bound, self.unresolved), search.finished, notes, details)
