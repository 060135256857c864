"""The inputs that an explanation may change, within the user's limits, and the distance between two settings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cflib.case import Case, Floats, Key, Name
from cflib.errors import CflibError, find_name

UNITS = {"demand": "MW", "capacity": "MW", "ratings": "MW", "bids": "$/MWh"}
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

    def moved(self, values: Floats) -> dict[Key, float]:
        """The inputs that differ from their factual values."""
        return {self.keys[at]: float(values[at]) for at in np.flatnonzero(values != self.factual)}

    def allows(self, values: Floats) -> bool:
        drift = (values - self.factual)[self.of_kind("demand")].sum() if self.keep_total else 0.0
        return bool(((self.lower <= values) & (values <= self.upper)).all() and abs(drift) <= _TOTAL_TOLERANCE_MW)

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

    def values(self, moved: Mapping[Key, float]) -> Floats:
        """The inverse of `moved`."""
        return np.array([moved.get(key, value) for key, value in zip(self.keys, self.factual, strict=True)])


def select_inputs(
    case: Case,
    vary: str | Sequence[str] = "demand",
    only: Name | Iterable[Name] | None = None,
    freeze: Name | Iterable[Name] | None = None,
    max_change: Any = None,
    weights: Mapping[Any, float] | None = None,
    keep_total: bool = False,
) -> Inputs:
    """Apply the user's limits to the case's inputs. They name an input as `g5` or `bids:g5`, or a kind as `bids`."""
    typed = vary.split(",") if isinstance(vary, str) else vary
    kinds = list(dict.fromkeys(find_name(kind, UNITS, "kind of input") for kind in typed))
    if not kinds:
        raise CflibError(f"vary needs at least one of {', '.join(UNITS)}.")
    if keep_total and "demand" not in kinds:
        raise CflibError("keep_total holds total demand constant, so it needs 'demand' in vary.")
    tables = [case.inputs(kind) for kind in kinds]
    keys = tuple((kind, name) for kind, table in zip(kinds, tables, strict=True) for name in table.index.tolist())
    factual, lower, upper = np.concatenate([table.to_numpy(float) for table in tables]).T.copy()
    groups = _groups(kinds, keys)

    for at, limit in _per_input(max_change, groups, len(keys)).items():
        down, up = _change_range(limit, factual[at])
        lower[at], upper[at] = max(lower[at], factual[at] + down), min(upper[at], factual[at] + up)
    weighted = _per_input(weights, groups, len(keys))
    if len({UNITS[kind] for kind in kinds}) > 1 and not weighted:
        raise CflibError("Bids are in $/MWh and the other inputs in MW: give weights, such as weights={'bids': 10}.")
    scale = np.ones(len(keys))
    scale[list(weighted)] = [_weight(weight) for weight in weighted.values()]

    movable = set(range(len(keys))) if only is None else _named(only, groups)
    movable -= _named(() if freeze is None else freeze, groups)
    frozen = [key for at, key in enumerate(keys) if at not in movable or lower[at] == upper[at]]
    return Inputs(keys, factual, lower, upper, scale, bool(keep_total)).without(frozen)


def _groups(kinds: list[str], keys: tuple[Key, ...]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for at, (_, name) in enumerate(keys):
        groups.setdefault(str(name), []).append(at)
    for kind in kinds:
        groups.setdefault(kind, [at for at, key in enumerate(keys) if key[0] == kind])
    return groups | {f"{kind}:{name}": [at] for at, (kind, name) in enumerate(keys)}


def _named(names: Name | Iterable[Name], groups: dict[str, list[int]]) -> set[int]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    return {at for name in listed for at in groups[find_name(name, groups, "mutable input")]}


def _per_input(setting: Any, groups: dict[str, list[int]], count: int) -> dict[int, Any]:
    """Spread one setting for all, or a mapping of them, over the inputs. A narrower name overrides a wider one."""
    if setting is None:
        return {}
    if not isinstance(setting, Mapping | pd.Series):
        return dict.fromkeys(range(count), setting)
    named = [(_named(name, groups), value) for name, value in setting.items()]
    return {at: value for members, value in sorted(named, key=lambda item: -len(item[0])) for at in members}


def _change_range(limit: Any, factual: float) -> tuple[float, float]:
    def amount(size: Any) -> float:
        text = str(size).strip()
        return float(text[:-1]) / 100 * abs(factual) if text.endswith("%") else float(text)

    try:
        down, up = map(amount, limit) if isinstance(limit, tuple | list) else (-amount(limit), amount(limit))
    except ValueError:
        down = up = math.nan
    if not down <= 0 <= up:
        raise CflibError(
            f"Cannot use max_change {limit!r}. Give a size (50 or '10%') or a range around 0, as (-5, 20)."
        )
    return down, up


def _weight(weight: Any) -> float:
    try:
        number = float(weight)
    except (TypeError, ValueError):
        number = math.nan
    if not 1e-6 <= number <= 1e6:
        raise CflibError(f"A weight is a number from 1e-6 to 1e6, not {weight!r}. Use freeze to hold an input still.")
    return number
