"""A fleet in a saved answer: its clock, its reserve and its schedules."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.markets.power.case import UNITS
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.program import as_solution
from cflib.types import Floats, Given, Json


def with_clock_and_reserve(saved: Json, fleet: Fleet) -> Json:
    saved["case"] |= {
        "step_minutes": fleet.step_minutes,
        "stamps": [stamp.isoformat() for stamp in fleet.stamps],
        "stamps_at_end": fleet.stamps_at_end,
    }
    if len(fleet.reserves) == 1:  # a demand table may have set it
        (reserve,) = fleet.series("reserves").values()
        saved["factual_reserve"] = reserve.tolist()
    return saved


def factual_fleets(saved: Json, fleet: Fleet) -> Iterator[Fleet]:
    """Under the saved demand, and then under the saved reserve too."""
    demands = [saved["factual_demand"]]
    if "factual_reserve" in saved:
        demands.append(pd.DataFrame({"mw": demands[0], "reserve_mw": saved["factual_reserve"]}))
    for demand in demands:
        with suppress(CflibError):
            yield _on_the_clock(saved, fleet, demand)


def _on_the_clock(saved: Json, fleet: Fleet, demand: Given) -> Fleet:
    """A table of units takes its step and its stamps from the answer, as it does its demand."""
    case = saved["case"]
    if "step_minutes" not in case:
        return fleet.with_demand(demand)
    stamps = tuple(map(pd.Timestamp, case["stamps"]))
    factual = fleet.with_step(case["step_minutes"]).with_demand(demand)
    if stamps and len(stamps) != factual.hours:
        raise ValueError(f"{len(stamps)} stamps for {factual.hours} periods")
    return replace(factual, stamps=stamps, stamps_at_end=bool(case["stamps_at_end"]))


def with_bids_per_mwh(saved: Json, fleet: Fleet) -> Json:
    """Before version 3 they were per MW and period."""
    steps = 60 / fleet.step_minutes

    def converted(change: Json) -> Json:
        if change["kind"] != "bids":
            return change
        return change | {key: change[key] * steps for key in ("factual", "counterfactual", "change")}

    distance = saved["distance"] * steps if saved["unit"] == UNITS["bids"] else saved["distance"]
    return saved | {"changes": list(map(converted, saved["changes"])), "distance": distance}


def commitments(saved: Json, fleet: Fleet) -> list[Floats]:
    tables = (saved[result]["commitment"] for result in ("counterfactual", "factual"))
    return [as_solution(fleet, np.array([table[name] for name in fleet.names], float)) for table in tables]
