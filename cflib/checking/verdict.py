"""What a fresh solve says of a question."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

from cflib.protocol.case import R
from cflib.types import Floats


@dataclass(frozen=True, eq=False)
class Verdict(Generic[R]):
    holds: bool
    market: R | None  # an optimal solution, one that meets the question if it holds; None if infeasible
    tie: bool = False  # it holds, but another optimal solution does not meet the question
    notes: tuple[str, ...] = ()
    solution: Floats | None = None  # `market` by column of its program
    on_border: bool = False  # it fails only because the prices, or if strict the optimal solutions, are not unique
