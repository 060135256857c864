"""What a method is given, and what it claims. Everything here is in working units."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from cflib.deadline import Deadline
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats, Key

MARGIN_MW = 0.01  # by default, a rival schedule counts as infeasible once it misses the inputs by this much
UNRESOLVED = "A nearer candidate could be neither confirmed nor ruled out, so the lower bound stops there."


class Checked(Protocol):
    """What a method learns from the checker."""

    @property
    def holds(self) -> bool: ...
    @property
    def solution(self) -> Floats | None: ...
    @property
    def on_border(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Past:
    """A history in the terms of the program, with a row per scenario."""

    inputs: Mapping[Key, Floats]
    met: np.ndarray  # whether the scenario meets the question
    solutions: Callable[[], tuple[Floats, Floats]]  # the values of the limits, NaN where unknown, and their duals

    def __len__(self) -> int:
        return len(self.met)


@dataclass(frozen=True, eq=False)
class Problem:
    """A question that does not hold yet, and what may change to make it hold."""

    compile: Callable[[tuple[Key, ...]], ParametricProgram]
    checker: Callable[[Mapping[Key, float], Sequence[Floats]], Checked]
    inputs: Inputs
    deadline: Deadline
    solver: str | None = None
    past: Past | None = None
    strict: bool = False
    margin: float = MARGIN_MW
    proposition1: bool = False
    gap: float = 0.0  # the relative gap to which the market is solved
    schedules: list[Floats] = field(default_factory=list)  # solutions of this market met so far; a method adds its own
    radius: float = math.inf  # answers no nearer than this are of no interest; a method may stop at it
    # Takes the lower bound so far. It is shown to the user, and stands if the method is cut off.
    report: Callable[[float], None] = lambda bound: None

    @cached_property
    def program(self) -> ParametricProgram:
        """Its base is the factual market. One with integer columns may have further inputs, which are frozen."""
        return self.compile(self.inputs.keys)

    @property
    def factual(self) -> Floats:
        """An optimal solution with no change."""
        solution = self.checker({}, ()).solution
        assert solution is not None
        return solution

    def check(self, values: Floats, known: Sequence[Floats] = ()) -> Checked:
        """Solve the market afresh on these values of the inputs. Values that were checked before cost nothing.

        The solver may start from the `known` solutions, best first. Under a gap, they compete with its own.
        """
        return self.checker(self.inputs.moved(values), known)

    def past_answers(self) -> list[Floats]:
        """The scenarios that met the question, nearest first. Cut back to the user's limits, they may no longer."""
        past, inputs = self.past, self.inputs
        if not past or not all(key in past.inputs for key in inputs.keys):
            return []
        scenarios = inputs.tidy(np.array([past.inputs[key][past.met] for key in inputs.keys]).T)
        distances = np.abs(scenarios - inputs.factual) @ inputs.weights
        return [scenarios[at] for at in np.argsort(distances, kind="stable") if distances[at] < self.radius]

    def first_that_holds(self, candidates: Iterable[Floats]) -> Floats | None:
        return next((values for values in candidates if self.inputs.allows(values) and self.check(values).holds), None)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method claims. It becomes an answer only after the check."""

    values: Floats | None = None  # new values of all of `problem.inputs`
    lower_bound: float = 0.0  # infinite: no allowed change works
    converged: bool = False
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values: regions visited, bounds per round
    reason: str | None = None  # why there is no answer, where the market could not tell
    capped: bool = False  # the search ended at a cap of ours on the size of a change, which is the lower bound
    tolerance: float = 1e-3  # an answer within this distance of the lower bound is minimal


Run = Callable[[Problem], Outcome]
