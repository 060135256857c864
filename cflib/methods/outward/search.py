"""With many inputs: rank them, search along the best, and descend from where those lines end. This proves nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cflib.deadline import Deadline
from cflib.errors import SolverFailed
from cflib.methods.faces import settle
from cflib.methods.outward.descent import Descent
from cflib.methods.outward.lines import End, Lines
from cflib.methods.outward.market import Start
from cflib.methods.outward.ranking import likely_moves
from cflib.methods.problem import Problem
from cflib.program.parametric import RowsAdded
from cflib.types import Floats

_WORST_ESTIMATE = 10  # a move is tried up to this many times its estimate
_FIRST_PENALTY = 10.0  # at first, a descent counts the factual regret as this many times its start's distance


class OutwardSearch:
    """It goes in short steps, so that another search can take turns with it, and lower its `radius`."""

    def __init__(self, problem: Problem, start: Start | None = None) -> None:
        self.values: Floats | None = None  # the nearest that have passed the check
        self.radius = problem.radius
        self.found_at: float | None = None
        self.seconds = 0.0
        self.exhausted = len(problem.program.asked.price_floor) > 0  # an asked price has no regret
        self._problem = problem
        self._steps = self._with_rows_that_matter(start)

    def step(self) -> None:
        began = self._problem.deadline.elapsed
        try:
            next(self._steps)
        except (StopIteration, SolverFailed):
            self.exhausted = True
        self.seconds += self._problem.deadline.elapsed - began

    def until_first_answer(self, deadline: Deadline) -> None:
        while self.radius == math.inf and not self.exhausted and not deadline.passed:
            self.step()

    def _with_rows_that_matter(self, start: Start | None) -> Iterator[None]:
        lp = self._problem.program
        while True:
            try:
                yield from self._search(start or Start.of(lp))
                return
            except RowsAdded as added:
                lp, start = added.program, None

    def _search(self, start: Start) -> Iterator[None]:
        """A line that gives the best answer so far is followed by its descent at once. The others wait."""
        problem, inputs = self._problem, self._problem.inputs
        descent, waiting = Descent(start, inputs), []
        for end in self._along_lines(start):
            values = inputs.tidy(inputs.factual + end.change)
            improves = end.holds and inputs.distance(values) < self.radius
            if improves:
                self._offer(problem.first_that_holds([values]))
            yield None
            if improves:
                yield from self._descend(descent, start, end.change)
            else:
                waiting.append(end.change)
        for change in [np.zeros(len(inputs)), *sorted(waiting, key=lambda change: inputs.weights @ np.abs(change))]:
            yield from self._descend(descent, start, change)

    def _along_lines(self, start: Start) -> Iterator[End]:
        problem, inputs = self._problem, self._problem.inputs
        moves = likely_moves(start, inputs)
        lines = Lines(start, moves, problem.strict)
        for number, (at, estimate) in enumerate(moves):
            room = abs((inputs.upper if estimate > 0 else inputs.lower)[at] - inputs.factual[at])
            reach = min(room, self.radius / inputs.weights[at], _WORST_ESTIMATE * abs(estimate))
            if reach > 0:
                with suppress(SolverFailed):
                    if end := lines.search(number, reach, problem.deadline):
                        yield end

    def _descend(self, descent: Descent, start: Start, change: Floats) -> Iterator[None]:
        weights = self._problem.inputs.weights
        distance = float(weights @ np.abs(change) or (self.radius if self.radius < math.inf else weights.min()))
        with suppress(SolverFailed):
            sides = yield from descent.run(change, start.regret / (_FIRST_PENALTY * distance), self.radius)
            if sides is not None:
                self._offer(settle(self._problem, start.free.lp, sides, start.basis)[0])

    def _offer(self, values: Floats | None) -> None:
        problem = self._problem
        if values is not None and problem.inputs.distance(values) < self.radius:
            self.values = values
            self.radius = problem.inputs.distance(values)
            self.found_at = self.found_at or problem.deadline.elapsed
