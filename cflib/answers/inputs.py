"""From a user's limits on what may change to the mutable inputs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError, find_name
from cflib.markets.power.times import DATED_TIME, TIME, period_at, read_time
from cflib.markets.uc.case.fleet import PERIOD_KINDS, Fleet
from cflib.program.inputs import UNITS, Inputs
from cflib.protocol.case import Case
from cflib.types import Key, Name

_TIMED = re.compile(rf"(?P<element>.+? at |[a-z]+:)??(?P<time>{DATED_TIME}|{TIME})", re.I)


def select_inputs(
    case: Case,
    vary: str | Sequence[str] = "demand",
    only: Name | Iterable[Name] | None = None,
    freeze: Name | Iterable[Name] | None = None,
    max_change: Any = None,
    weights: Mapping[Any, float] | None = None,
    keep_total: bool = False,
) -> Inputs:
    """Apply the user's limits to the case's inputs. They name an input as `g5` or `bids:g5`, or a kind as `bids`.

    An input by period is `b3 at 18`; `b3` names all its periods, and `18` all inputs of that period. A clock
    time may stand for the number.
    """
    typed = vary.split(",") if isinstance(vary, str) else vary
    kinds = list(dict.fromkeys(find_name(kind, UNITS, "kind of input") for kind in typed))
    if not kinds:
        raise CflibError(f"vary needs at least one of {', '.join(UNITS)}.")
    if keep_total and "demand" not in kinds:
        raise CflibError("keep_total holds total demand constant, so it needs 'demand' in vary.")
    if case.kind == "dc" and (hourly := [kind for kind in kinds if kind in ("loads", "reserves")]):
        raise CflibError(
            f"vary={hourly[0]!r} is for unit commitment. A grid has no reserves, and its loads are 'demand'."
        )
    tables = [case.inputs(kind) for kind in kinds]
    keys = tuple((kind, name) for kind, table in zip(kinds, tables, strict=True) for name in table.index.tolist())
    factual, lower, upper = np.concatenate([table.to_numpy(float) for table in tables]).T.copy()
    groups = _groups(kinds, keys, PERIOD_KINDS if case.kind == "uc" else ())
    members = partial(_members, case, groups)

    for at, limit in _per_input(max_change, members, len(keys)).items():
        down, up = _change_range(limit, factual[at])
        lower[at], upper[at] = max(lower[at], factual[at] + down), min(upper[at], factual[at] + up)
    weighted = _per_input(weights, members, len(keys))
    if len({UNITS[kind] for kind in kinds}) > 1 and not weighted:
        raise CflibError("Bids are in $/MWh and the other inputs in MW: give weights, such as weights={'bids': 10}.")
    scale = np.ones(len(keys))
    scale[list(weighted)] = [_weight(weight) for weight in weighted.values()]

    movable = set(range(len(keys))) if only is None else _named(only, members)
    movable -= _named(() if freeze is None else freeze, members)
    frozen = [key for at, key in enumerate(keys) if at not in movable or lower[at] == upper[at]]
    return Inputs(keys, factual, lower, upper, scale, bool(keep_total)).without(frozen)


def _groups(kinds: list[str], keys: tuple[Key, ...], by_period: Container[str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    qualified: dict[str, list[int]] = {}
    for at, (kind, name) in enumerate(keys):
        for each in dict.fromkeys([str(name), *(str(name).rsplit(" at ", 1) if kind in by_period else ())]):
            groups.setdefault(each, []).append(at)
            qualified.setdefault(f"{kind}:{each}", []).append(at)
    for kind in kinds:
        groups.setdefault(kind, [at for at, key in enumerate(keys) if key[0] == kind])
    return groups | qualified


def _members(case: Case, groups: dict[str, list[int]], name: object) -> list[int]:
    text = name.strftime("%Y-%m-%d %H:%M") if isinstance(name, datetime) else str(name)
    if isinstance(case, Fleet) and text not in groups and (timed := _TIMED.fullmatch(text.strip())):
        case.require_demand()
        text = f"{timed['element'] or ''}{period_at(case.clock, read_time(timed['time']), case.name)}"
    return groups[find_name(text, groups, "mutable input")]


def _named(names: Name | Iterable[Name], members: Callable[[object], list[int]]) -> set[int]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    return {at for name in listed for at in members(name)}


def _per_input(setting: Any, members: Callable[[object], list[int]], count: int) -> dict[int, Any]:
    """Spread one setting for all, or a mapping of them, over the inputs. A narrower name overrides a wider one."""
    if setting is None:
        return {}
    if not isinstance(setting, Mapping | pd.Series):
        return dict.fromkeys(range(count), setting)
    named = [(_named(name, members), value) for name, value in setting.items()]
    return {at: value for inputs, value in sorted(named, key=lambda item: -len(item[0])) for at in inputs}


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
