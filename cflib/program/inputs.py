"""The inputs that an explanation may change, and the distance between two settings of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cflib.scale import Scale
from cflib.types import Floats, Key

UNITS = {"demand": "MW", "capacity": "MW", "ratings": "MW", "bids": "$/MWh", "loads": "MW", "reserves": "MW"}
_TOTAL_TOLERANCE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Inputs:
    """Mutable inputs, frozen ones left out. Bounds are absolute and hold the factual value; weights are positive."""

    keys: tuple[Key, ...]
    factual: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    keep_total: bool = False  # the demand changes sum to zero

    @classmethod
    def none(cls) -> Inputs:
        return cls((), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def kinds(self) -> set[str]:
        return {kind for kind, _ in self.keys}

    @property
    def unit(self) -> str:
        """The unit of a distance."""
        units = {UNITS[kind] for kind in self.kinds} or {"MW"}
        return units.pop() if len(units) == 1 and (self.weights == 1).all() else "weighted units"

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
        drift = (values - self.factual)[self.of_kind("demand")].sum() if self.keep_total else 0.0
        return bool(((self.lower <= values) & (values <= self.upper)).all() and abs(drift) <= _TOTAL_TOLERANCE_MW)

    def includes(self, other: Inputs) -> bool:
        """Whether it allows all that the other allows, at the same distance."""
        position = {key: at for at, key in enumerate(self.keys)}
        if not position.keys() >= set(other.keys) or self.keep_total > other.keep_total or self.unit != other.unit:
            return False
        at = [position[key] for key in other.keys]
        return bool(
            (
                (self.lower[at] <= other.lower) & (other.upper <= self.upper[at]) & (self.weights[at] == other.weights)
            ).all()
        )

    def tidy(self, values: Floats) -> Floats:
        """Clear a solver's noise: clip to the bounds, and put back what has barely moved."""
        values = np.clip(values, self.lower, self.upper)
        return np.where(np.abs(values - self.factual) < 1e-9, self.factual, values)

    def without(self, frozen: Iterable[Key]) -> Inputs:
        gone = set(frozen)
        if not gone:
            return self
        kept = [at for at, key in enumerate(self.keys) if key not in gone]
        arrays: dict[str, Any] = {part: getattr(self, part)[kept] for part in ("factual", "lower", "upper", "weights")}
        return replace(self, keys=tuple(self.keys[at] for at in kept), **arrays)

    def scaled(self, scale: Scale) -> Inputs:
        """In working units. A distance grows by `distance_factor`."""
        if scale == Scale():
            return self
        each = np.array([scale.of_input(kind) for kind, _ in self.keys])
        arrays: dict[str, Any] = {part: getattr(self, part) * each for part in ("factual", "lower", "upper")}
        return replace(self, weights=self.weights * self.distance_factor(scale) / each, **arrays)

    def distance_factor(self, scale: Scale) -> float:
        return scale.price if self.kinds == {"bids"} else scale.mw

    def values(self, moved: Mapping[Key, float]) -> Floats:
        """The inverse of `moved`."""
        return np.array([moved.get(key, value) for key, value in zip(self.keys, self.factual, strict=True)])
