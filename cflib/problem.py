"""The contract between `explain`, the two markets and their methods."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from cflib.case import Case, Floats
from cflib.deadline import Deadline
from cflib.history import History
from cflib.inputs import Inputs
from cflib.question import Question

C = TypeVar("C", bound=Case)
M = TypeVar("M")


def market_package(case: Case) -> Any:
    """`cflib.dc` or `cflib.uc`. Each offers the same names:

    METHODS                                        name -> Method; "auto" takes the first that proves and applies
    HISTORY_SIZE                                   scenarios sampled when no history is given
    solve(case, solver, deadline)                  the market's outcome; raises Infeasible or OutOfTime
    resolve(case, question)                        the question under the case's own names, or an error
    check(case, question, strict, solver, deadline)  a Verdict from a fresh solve
    sample_history(case, size, seed, deadline)     a History, shorter if the deadline passes
    record_history(case, demands, deadline)        a History of the user's scenarios
    why_impossible(problem)                        one sentence
    describe(answer), plot(answer)                 sentences on what moved in the market, and a figure
    """
    return importlib.import_module(f"cflib.{case.kind}")


@dataclass(frozen=True, eq=False)
class Verdict(Generic[M]):
    """What a fresh solve says of a question."""

    holds: bool
    market: M | None  # an optimal solution, one that meets the question if it holds; None if infeasible
    tie: bool = False  # it holds, but another optimal solution does not meet the question
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Problem(Generic[C, M]):
    """A question that does not hold yet, and what may change to make it hold."""

    case: C  # under its factual demand
    question: Question
    inputs: Inputs
    factual: M
    deadline: Deadline
    solver: str | None = None
    history: History | None = None
    strict: bool = False
    margin: float = 0.01  # MW by which a rival schedule must miss the demand
    proposition1: bool = False
    radius: float = math.inf  # answers no nearer than this are of no interest; a method may stop at it
    _verdicts: dict[Any, Verdict[M]] = field(default_factory=dict, repr=False)

    def check(self, values: Floats) -> Verdict[M]:
        """Solve the market afresh on these values of the inputs. Values that were checked before cost nothing."""
        moved = self.inputs.moved(values)
        key = self.question, self.strict, frozenset(moved.items())
        if key not in self._verdicts:
            check = market_package(self.case).check
            self._verdicts[key] = check(
                self.case.changed(moved), self.question, self.strict, self.solver, self.deadline
            )
        return self._verdicts[key]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method claims. It becomes an answer only after the check."""

    values: Floats | None = None  # new values of all of `problem.inputs`
    lower_bound: float = 0.0  # infinite: no allowed change works
    converged: bool = False
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values: regions visited, bounds per round
    reason: str | None = None  # why it is impossible, where the market could not tell


@dataclass(frozen=True)
class Method:
    """An entry in a market's table of methods."""

    entry: str  # "module:function", imported when first used, because solvers and compiled code are slow to load
    proves: bool  # whether its lower bound is valid
    can: frozenset[str]  # keys of `cflib.abilities.ABILITIES`
    needs_history: bool = False
    tolerance: float = 1e-3  # an answer within this distance of the lower bound is minimal

    def load(self) -> Callable[[Problem[Any, Any]], Outcome]:
        module, function = self.entry.split(":")
        return getattr(importlib.import_module(module), function)
