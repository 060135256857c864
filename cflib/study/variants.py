"""Other readings of the paper's six fleets. The paper states neither its initial state nor how it reduced the costs.

Saved results know a variant by its name alone, and the explorer loads it from here.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import cflib
from cflib.cases.units import ThermalUnit
from cflib.errors import CflibError, find_name
from cflib.files.disk import read_json
from cflib.files.fetch import BENCHMARKS

_SEPARATOR = " with "


def _line_through(unit: ThermalUnit, record: dict[str, Any], points: slice) -> ThermalUnit:
    mw, cost = (record[f"Production cost curve ({part})"][points] for part in ("MW", "$"))
    bid, no_load_cost = np.polyfit(mw, cost, 1).tolist()
    return replace(unit, bid=bid, no_load_cost=no_load_cost)


# Each takes a unit as cflib reads it, and its record in the file.
VARIANTS: dict[str, Callable[[ThermalUnit, dict[str, Any]], ThermalUnit]] = {
    "no change": lambda unit, _: unit,
    "a free start": lambda unit, _: replace(unit, initially_on=None),
    "all units off before": lambda unit, _: replace(unit, initially_on=False),
    "the last start-up cost": lambda unit, record: replace(unit, startup_cost=record["Startup costs ($)"][-1]),
    "no start-up cost": lambda unit, _: replace(unit, startup_cost=0.0),
    "a least-squares cost": lambda unit, record: _line_through(unit, record, slice(None)),
    "the first cost segment": lambda unit, record: _line_through(unit, record, slice(2)),
}


def split_variant(name: str) -> tuple[str, str]:
    """The fleet and the variant of a name like "uc/case14 with a free start"."""
    case, _, variant = name.partition(_SEPARATOR)
    return (case, variant) if case in BENCHMARKS else (name, "")


def load_case(name: str) -> Any:
    """A case of the study: whatever `cflib.load` takes, or a variant."""
    case, variant = split_variant(name)
    loaded: Any = cflib.load(case)
    if not variant:
        return loaded
    change, path = VARIANTS[find_name(variant, VARIANTS, "variant of a fleet")], BENCHMARKS[case].find()
    if path is None:
        raise CflibError(f"The file of {case} has gone. Run 'cflib fetch'.")
    records = read_json(path)["Generators"]
    return replace(loaded, name=name, units=tuple(change(unit, records[unit.name]) for unit in loaded.units))
