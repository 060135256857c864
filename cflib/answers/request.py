"""The arguments of `explain`, and what is worked out from them before the search."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic

from cflib.checking.verdict import Verdict
from cflib.errors import CflibError
from cflib.methods.choice import choose_method, methods_for, needs, prefers_outward
from cflib.methods.problem import Outcome
from cflib.program.inputs import Inputs
from cflib.protocol.case import Case, Question, R
from cflib.protocol.history import History
from cflib.types import Floats, Given, Key


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """A field for each argument of `explain`, which documents them."""

    case: Given
    question: Given
    demand: Given
    method: str
    solver: str | None
    time_limit: float
    history: Given
    vary: Given
    only: Given
    freeze: Given
    max_change: Given
    weights: Given
    keep_total: bool
    max_inputs: int | None
    alternatives: int
    strict: bool
    margin: float | None
    proposition1: bool
    gap: float | None
    schedule: Given
    threads: int
    progress: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Request(Generic[R]):
    options: Options  # validated, with the case as it was loaded and the history solved
    case: Case[R]  # under the given demand
    question: Question
    inputs: Inputs
    method: str
    history: History | None
    gap: float
    schedule: R | None  # the operator's
    time_limit: float  # what is left of it


@dataclass(frozen=True, eq=False)
class Claim:
    """What a method that proves its bound gave, under some limits."""

    inputs: Inputs
    max_inputs: float
    outcome: Outcome


@dataclass(eq=False)
class QuestionCache(Generic[R]):
    verdicts: dict[frozenset[tuple[Key, float]], Verdict[R]] = field(default_factory=dict)  # by the inputs' new values
    claims: list[Claim] = field(default_factory=list)


@dataclass(eq=False)
class Cache(Generic[R]):
    """What earlier questions on one case have shown."""

    case: Case[R]
    schedules: list[Floats] = field(default_factory=list)
    _questions: dict[tuple[object, ...], QuestionCache[R]] = field(default_factory=dict)

    def of(self, request: Request[R]) -> QuestionCache[R]:
        """What holds for this request, whatever its limits on the change."""
        options = request.options
        how = request.gap, request.method, options.solver, options.margin, options.proposition1
        return self._questions.setdefault((request.question, options.strict, *how), QuestionCache())


def method_for(
    case: Case,
    question: Question,
    inputs: Inputs,
    asked: str = "auto",
    strict: bool = False,
    proposition1: bool = False,
) -> str:
    """The name of the method to run, chosen by the structure of the case's program; or an error."""
    market = case.market
    if proposition1 and market.demand is None:
        raise CflibError(f"proposition1 is about the demand of a grid or a fleet, and {case.name} is neither.")
    needed = needs(
        inputs,
        market.roles(inputs.keys),
        conditions=len(question),
        prices=len(market.on_prices(question)),
        quadratic=market.structure.quadratic,
        strict=strict,
        proposition1=proposition1,
    )
    integer, size = market.structure.integer, market.structure.size
    sparse = not integer and prefers_outward(size, inputs, needed, lambda: market.program((), inputs.keys))
    return choose_method(methods_for(integer), asked, needed, "outward" if sparse else None)
