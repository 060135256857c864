"""The inputs that an explanation may change, and the distance between two settings of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cflib.types import Floats, Key

_TOTAL_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Inputs:
    """Mutable inputs, frozen ones left out. Bounds are absolute and hold the factual value; weights are positive."""

    keys: tuple[Key, ...]
    factual: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    total_kinds: frozenset[str] = frozenset()  # the changes of the inputs of these kinds sum to zero
    unit: str = ""  # of a distance

    @classmethod
    def none(cls) -> Inputs:
        return cls((), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def kinds(self) -> set[str]:
        return {kind for kind, _ in self.keys}

    @property
    def keep_total(self) -> bool:
        return bool(self.total_kinds)

    @property
    def in_total(self) -> np.ndarray:
        """Whether each input is among those whose changes sum to zero."""
        return np.array([kind in self.total_kinds for kind, _ in self.keys], dtype=bool)

    def of_kind(self, kind: str) -> np.ndarray:
        return np.array([key[0] == kind for key in self.keys], dtype=bool)

    def distance(self, values: Floats) -> float:
        return float(self.weights @ np.abs(values - self.factual))

    def heaviest(self, values: Floats) -> float:
        """The largest weight of an input that moves. Tolerances on a distance grow with it."""
        return float(max(self.weights[values != self.factual], default=1.0))

    def moved(self, values: Floats) -> dict[Key, float]:
        """The inputs that differ from their factual values."""
        return {self.keys[at]: float(values[at]) for at in np.flatnonzero(values != self.factual)}

    def allows(self, values: Floats) -> bool:
        drift = (values - self.factual)[self.in_total].sum() if self.keep_total else 0.0
        return bool(((self.lower <= values) & (values <= self.upper)).all() and abs(drift) <= _TOTAL_TOLERANCE)

    def includes(self, other: Inputs) -> bool:
        """Whether it allows all that the other allows, at the same distance."""
        position = {key: at for at, key in enumerate(self.keys)}
        if not position.keys() >= set(other.keys) or self.total_kinds not in (frozenset(), other.total_kinds):
            return False
        at = [position[key] for key in other.keys]
        within = (self.lower[at] <= other.lower) & (other.upper <= self.upper[at])
        return bool((within & (self.weights[at] == other.weights)).all())

    def tidy(self, values: Floats) -> Floats:
        """Clear a solver's noise: clip to the bounds, and put back what has barely moved."""
        values = np.clip(values, self.lower, self.upper)
        return np.where(np.abs(values - self.factual) < 1e-9, self.factual, values)

    def without(self, frozen: Iterable[Key]) -> Inputs:
        gone = set(frozen)
        if not gone:
            return self
        kept = [at for at, key in enumerate(self.keys) if key not in gone]
        return replace(
            self,
            keys=tuple(self.keys[at] for at in kept),
            factual=self.factual[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            weights=self.weights[kept],
        )

    def scaled(self, each: Floats, distance: float) -> Inputs:
        """With each input multiplied by its own factor, and every distance by another."""
        return replace(
            self,
            factual=self.factual * each,
            lower=self.lower * each,
            upper=self.upper * each,
            weights=self.weights * distance / each,
        )

    def values(self, moved: Mapping[Key, float]) -> Floats:
        """The inverse of `moved`."""
        return np.array([moved.get(key, value) for key, value in zip(self.keys, self.factual, strict=True)])
