"""The data of an answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import pandas as pd

from cflib.markets.power.conditions import Question, question_text
from cflib.markets.uc.case.fleet import Fleet
from cflib.program.clearing import cost_tolerance
from cflib.protocol.case import Case
from cflib.types import Key, Name

Status = Literal["minimal", "found", "already_true", "impossible", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Any change that it shows has passed a fresh solve of the market."""

    case: Case  # under its factual demand
    question: Question
    strict: bool
    method: str
    unit: str  # of the distance
    status: Status = "unknown"
    distance: float | None = None
    lower_bound: float = 0.0
    moved: dict[Key, tuple[float, float]] = field(default_factory=dict)  # factual and counterfactual values
    factual: Any = None
    counterfactual: Any = None
    runtime: float = 0.0
    converged: bool = False
    tie: bool = False
    reason: str | None = None  # why there is no answer
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    alternatives: tuple[Self, ...] = ()
    gap: float = 0.0  # the relative gap within which the market was solved
    optimum: Any = None  # the market's own solution, where `factual` is an operator's schedule
    request: Any = None  # the validated arguments
    follow_up: Callable[..., Self] | None = None  # asks again, with some arguments changed

    @property
    def saving(self) -> float | None:
        """What the optimum saves on the operator's schedule; None if none was given."""
        return None if self.optimum is None else saving(self.factual, self.optimum)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """A row per changed input, by name."""
        rows = [(kind, before, after, after - before) for (kind, _), (before, after) in self.moved.items()]
        names = pd.Index([name for _, name in self.moved], name="name")
        return pd.DataFrame(rows, index=names, columns=["kind", "factual", "counterfactual", "change"])

    @cached_property
    def changed_case(self) -> Any:
        """The case with the changes made, ready for `cflib.solve`; None without an answer."""
        return (
            None if self.distance is None else self.case.changed({key: after for key, (_, after) in self.moved.items()})
        )

    @property
    def demand(self) -> pd.Series | None:
        """The counterfactual demand in full; None without an answer."""
        return None if self.distance is None else self.changed_case.demand

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values under the names of the attributes, at full precision."""
        demand = self.demand
        return {
            "question": question_text(self.question),
            "status": self.status,
            "distance": self.distance,
            "lower_bound": self.lower_bound if math.isfinite(self.lower_bound) else None,
            "unit": self.unit,
            "changes": self.changes.reset_index().to_dict("records"),
            "demand": None if demand is None else demand_json(demand),
            "factual": self.factual and self.factual.to_dict(),
            "counterfactual": self.counterfactual and self.counterfactual.to_dict(),
            "runtime": self.runtime,
            "method": self.method,
            "converged": bool(self.converged),
            "strict": self.strict,
            "gap": self.gap,
            "saving": self.saving,
            "tie": bool(self.tie),
            "reason": self.reason,
            "notes": list(self.notes),
            "details": self.details,
            "alternatives": [alternative.to_dict() for alternative in self.alternatives],
        }


def input_text(case: Case, kind: str, name: Name) -> str:
    """An input as sentences name it."""
    return case.input_text(kind, name) if isinstance(case, Fleet) else str(name)


def demand_json(demand: pd.Series) -> Any:
    """A demand in the form that `demand=` takes: a list of hours, or a mapping of loads."""
    return demand.tolist() if pd.api.types.is_integer_dtype(demand.index) else demand.to_dict()


def saving(given: Any, optimum: Any) -> float:
    """0 if it is within a part in a million of the bids' cost, as the rounding of a table can make it."""
    case = optimum.case
    if case.kind == "dc":
        costs = [unit.cost(mw) - unit.cost(0.0) for unit, mw in zip(case.units, optimum.generation, strict=True)]
    else:
        costs = [unit.bid * optimum.energy(optimum.generation[unit.name]) for unit in case.units]
    equal = cost_tolerance(optimum.cost * case.scale.money) / case.scale.money
    difference = given.cost - optimum.cost
    return difference if difference > equal + 1e-6 * sum(map(abs, costs)) else 0.0
