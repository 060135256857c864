"""The answer to a question: its data, and the ways to read, draw, save and apply it."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from cflib import html
from cflib.case import Case, Key
from cflib.errors import CflibError
from cflib.problem import market_package
from cflib.question import Question, question_text
from cflib.saved import demand_json, save_answer
from cflib.sentences import sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["minimal", "found", "already_true", "impossible", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """What `explain` returns. Any change that it shows has passed a fresh solve of the market."""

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
    alternatives: tuple[Answer, ...] = ()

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

    @cached_property
    def events(self) -> pd.DataFrame:
        """What starts and stops binding along the straight line from the factual to the counterfactual inputs."""
        self._require("events", grid=True)
        from cflib.dc.path import events

        return events(self)

    def plot(self) -> Figure:
        """Draw the market before and after the change."""
        self._require("plot")
        return market_package(self.case).plot(self)

    def plot_path(self) -> Figure:
        """Draw the asked quantities along the straight line to the counterfactual, with the events marked."""
        self._require("plot_path", grid=True)
        from cflib.dc.plot_path import plot_path

        return plot_path(self)

    def apply(self, net: Any) -> Any:
        """A copy of the pandapower net with the counterfactual inputs."""
        self._require("apply", grid=True)
        from cflib.files.apply import apply_to_net

        if self.tie:
            warnings.warn(
                "The answer rests on a tie, which pandapower may break otherwise. Use strict=True.", stacklevel=2
            )
        factual: Any = self.case
        return apply_to_net(net, factual, self.changed_case)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON that `cflib.check` verifies."""
        save_answer(self, Path(path))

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
            "tie": bool(self.tie),
            "reason": self.reason,
            "notes": list(self.notes),
            "details": self.details,
            "alternatives": [alternative.to_dict() for alternative in self.alternatives],
        }

    def __str__(self) -> str:
        return "\n".join(sentences(self))

    def __repr__(self) -> str:
        return f"<answer to {question_text(self.question)!r}: {self.status}, distance {self.distance}>"

    def _repr_html_(self) -> str:
        return html.paragraphs(sentences(self)) + ("" if self.changes.empty else html.table(self.changes))

    def _require(self, what: str, grid: bool = False) -> None:
        if grid and self.case.kind != "dc":
            raise CflibError(f"{what} is for DC answers; for unit commitment, use plot().")
        if self.distance is None:
            raise CflibError(f"{what} needs an explanation, and this answer is {self.status}.")
