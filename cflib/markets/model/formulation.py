"""A model as matrices with names, in its own units: what every front end compiles to."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.markets.model.names import Names
from cflib.types import Floats

ENDLESS = 1e20  # solvers read a limit of this size as none
_FINGERPRINT_BITS = 30  # about nine digits


@dataclass(frozen=True, eq=False, kw_only=True)
class Formulation:
    """Minimise or maximise `offset + cost @ x + curvature @ x**2 / 2` such that `lower <= [x, matrix @ x] <= upper`.

    As in a `Program`, there is a limit for each variable and then for each constraint.
    """

    variables: Names
    constraints: Names
    matrix: sp.csr_array
    lower: Floats
    upper: Floats
    domain: tuple[Floats, Floats]  # further bounds of the variables, which no input moves, such as 0 and 1 for a binary
    integer: np.ndarray  # columns
    cost: Floats
    curvature: Floats
    offset: float
    maximise: bool
    fixed: Mapping[str, float] = field(default_factory=dict)  # variables that the model does not choose

    def __post_init__(self) -> None:
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.lower[self.lower <= -ENDLESS] = -np.inf
        self.upper[self.upper >= ENDLESS] = np.inf
        if not self.columns:
            raise CflibError("The model has no variable to choose.")
        self._require_numbers()
        curved = np.flatnonzero(self.curvature)
        if len(wrong := np.flatnonzero(self.sense * self.curvature < 0)):
            shape = "concave, as a maximised one" if self.maximise else "convex, as a minimised one"
            raise CflibError(f"The objective is not {shape} must be: see its square of {self.variables[wrong[0]]}.")
        if len(curved) and len(self.integer):
            raise CflibError(
                f"The objective is quadratic in {self.variables[curved[0]]}, and {self.variables[self.integer[0]]} is "
                "an integer. cflib takes either, but not both in one model."
            )

    def _require_numbers(self) -> None:
        broken = ~(self.lower < ENDLESS) | ~(self.upper > -ENDLESS)
        broken[: self.columns] |= ~np.isfinite(self.cost + self.curvature)
        broken[self.columns :] |= ~np.isfinite(self.matrix.sum(axis=1))
        if broken.any():
            limit = int(broken.argmax())
            what = "variable" if limit < self.columns else "constraint"
            raise CflibError(f"The {what} {self.name_of(limit)} has a number that is missing or infinite.")
        if not np.isfinite(self.offset):
            raise CflibError("The objective has a constant that is missing or infinite.")

    @property
    def columns(self) -> int:
        return len(self.variables)

    @property
    def sense(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return -1.0 if self.maximise else 1.0

    @cached_property
    def is_integer(self) -> np.ndarray:
        whole = np.zeros(self.columns, bool)
        whole[self.integer] = True
        return whole

    @cached_property
    def inequalities(self) -> np.ndarray:
        """The rows that limit something, and are no equations."""
        lower, upper = self.lower[self.columns :], self.upper[self.columns :]
        return np.flatnonzero((lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """Of the variables, within their domains."""
        lower, upper = self.lower[: self.columns], self.upper[: self.columns]
        return np.maximum(lower, self.domain[0]), np.minimum(upper, self.domain[1])

    def name_of(self, limit: int) -> str:
        return self.variables[limit] if limit < self.columns else self.constraints[limit - self.columns]

    def objective(self, x: Floats) -> float:
        return float(self.offset + (self.cost + self.curvature * x / 2) @ x)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the names and numbers, in the order of the names. Saved answers hold it, so it must not change."""
        columns, rows = (np.argsort(np.array(names.all, object)) for names in (self.variables, self.constraints))
        matrix = self.matrix[rows][:, columns].sorted_indices()
        numbers = [
            *(part[columns] for part in (*self.bounds, self.is_integer, self.cost, self.curvature)),
            *(part[self.columns + rows] for part in (self.lower, self.upper)),
            matrix.data,
            np.array([self.maximise]),
        ]
        digest = hashlib.sha256("\n".join([*sorted(self.variables), *sorted(self.constraints)]).encode())
        digest.update(np.r_[matrix.indptr, matrix.indices].astype("<i8").tobytes())
        fractions, exponents = np.frexp(np.concatenate(numbers, dtype=float))
        rounded = np.ldexp(np.round(np.ldexp(fractions, _FINGERPRINT_BITS)), exponents - _FINGERPRINT_BITS) + 0.0
        digest.update(rounded.astype("<f8").tobytes())
        return digest.hexdigest()


class Effects(NamedTuple):
    """What a rise of each input by 1 adds to the limits and to the costs. They have a column for each input."""

    lower: sp.csc_array
    upper: sp.csc_array
    cost: sp.csc_array

    def of(self, inputs: Sequence[int]) -> Effects:
        return Effects(*(part[:, np.array(inputs, int)] for part in self))

    # Each of these says, for every input, what it enters.

    @property
    def in_costs(self) -> np.ndarray:
        return np.diff(self.cost.indptr) > 0

    @property
    def in_limits(self) -> np.ndarray:
        return np.diff(self.lower.indptr) + np.diff(self.upper.indptr) > 0

    @property
    def only_costs(self) -> np.ndarray:
        return self.in_costs & ~self.in_limits

    @property
    def idle(self) -> np.ndarray:
        return ~self.in_costs & ~self.in_limits


class EffectList:
    """Collects `Effects` entry by entry: a limit or a variable, an input, and a coefficient."""

    def __init__(self, formulation: Formulation, inputs: int) -> None:
        self._formulation = formulation
        self._inputs = inputs
        self.lower: list[tuple[int, int, float]] = []
        self.upper: list[tuple[int, int, float]] = []
        self.cost: list[tuple[int, int, float]] = []

    def effects(self) -> Effects:
        """A limit that is infinite does not move."""
        formulation = self._formulation
        return Effects(
            self._matrix(self.lower, np.isfinite(formulation.lower)),
            self._matrix(self.upper, np.isfinite(formulation.upper)),
            self._matrix(self.cost, np.ones(formulation.columns, bool)),
        )

    def _matrix(self, entries: list[tuple[int, int, float]], moves: np.ndarray) -> sp.csc_array:
        rows, inputs, values = np.array(entries, float).reshape(-1, 3).T
        places = rows.astype(int), inputs.astype(int)
        matrix = sp.csc_array((values * moves[places[0]], places), shape=(len(moves), self._inputs))
        matrix.eliminate_zeros()
        return matrix
