"""The best checked answer of a search, and what stops the search from vouching for its own lower bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP
from cflib.dc.search.dijkstra import Search
from cflib.dc.settle import settle
from cflib.problem import Outcome, Problem


@dataclass(eq=False)
class Incumbent:
    problem: Problem[Grid, Dispatch]
    lp: MarketLP
    origin: np.ndarray  # from the limits of the dense form to those of `lp`
    values: Floats | None = None
    distance: float = math.inf  # of the exact optimum that `values` is just inside of
    doubt: float = math.inf  # the nearest place where the arithmetic failed: no bound may pass it
    found_at: float | None = None
    rejected: int = 0
    _offered: set[bytes] = field(default_factory=set)

    def full_sides(self, sides: np.ndarray) -> np.ndarray:
        full = np.zeros(len(self.lp.lower), np.int8)
        full[self.origin] = sides
        return full

    def offer(self, sides: np.ndarray, distance: float) -> None:
        """Take the region's nearest explanation if it is the best so far and passes the check."""
        if distance >= min(self.distance, self.problem.radius) - 1e-7 or sides.tobytes() in self._offered:
            return
        self._offered.add(sides.tobytes())
        values = settle(self.problem, self.lp, self.full_sides(sides))
        if values is None:
            self.doubt, self.rejected = min(self.doubt, distance), self.rejected + 1
        else:
            self.values, self.distance = values, distance
            self.found_at = self.found_at or self.problem.deadline.elapsed

    def outcome(self, search: Search) -> Outcome:
        details = {"regions": search.visits, "rejected": self.rejected, "first_answer_seconds": self.found_at}
        return Outcome(self.values, min(search.lower_bound, self.doubt), search.finished, details=details)
