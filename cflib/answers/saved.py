"""Saved answers: versioned JSON that a third party can verify against their own copy of the case."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.answers.explanation import Explanation, demand_json
from cflib.answers.markets import market_kind
from cflib.checking.uc import as_solution
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.files.disk import read_json, write_atomically
from cflib.markets.dc.grid import Grid
from cflib.markets.power.parser import as_question
from cflib.markets.uc.case.fleet import Fleet
from cflib.program.inputs import UNITS
from cflib.protocol.case import Case, markets_of
from cflib.types import Key

FORMAT = "cflib-answer"
VERSION = 3  # version 1 lacks the outages and the gap; 1 and 2 lack the clock, and have bids per MW and period


def document(answer: Explanation) -> dict[str, Any]:
    case: dict[str, Any] = {"name": answer.case.name, "fingerprint": answer.case.fingerprint()}
    if isinstance(answer.case, Grid):
        case |= {"outages": list(answer.case.outages), "emergency": answer.case.emergency}
    if isinstance(answer.case, Fleet):
        case |= {
            "step_minutes": answer.case.step_minutes,
            "stamps": [stamp.isoformat() for stamp in answer.case.stamps],
            "stamps_at_end": answer.case.stamps_at_end,
        }
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "case": case,
        "factual_demand": demand_json(answer.case.demand),
    }
    if isinstance(answer.case, Fleet) and len(answer.case.reserves) == 1:  # a demand table may have set it
        header["factual_reserve"] = next(iter(answer.case.series("reserves").values())).tolist()
    return header | answer.to_dict()


def save_answer(answer: Explanation, path: Path) -> None:
    write_atomically(path, json.dumps(document(answer), indent=1, allow_nan=False).encode())


def check_saved(path: Path, case: Case) -> Verdict[Any]:
    """Rebuild the changed market from the case and the file's changes, and solve it. Minimality is not re-proved."""
    saved = read_json(path)
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise CflibError(f"{path} is not an answer saved by cflib.")
    if saved.get("version") not in range(1, VERSION + 1):
        raise CflibError(
            f"{path} has format version {saved.get('version')!r}; this cflib reads versions 1 to {VERSION}."
        )
    market = market_kind(case)
    try:
        if (found := _market_of(saved, case)) is None:
            raise CflibError(f"{path} explains {saved['case']['name']}, and {case.name} is another market.")
        if saved["distance"] is None:
            raise CflibError(f"{path} holds no explanation to check: its status is {saved['status']}.")
        own, factual = found
        if saved["version"] < 3 and isinstance(factual, Fleet):
            saved = _with_bids_per_mwh(saved, factual)
        question = market.resolve(factual, as_question(saved["question"]))
        moved, strict = _changes(saved, factual), bool(saved["strict"])
        options = _within_a_gap(saved, factual) if saved.get("gap") else {}
        if saved["demand"] != demand_json(factual.changed(moved).demand):
            raise CflibError(f"{path} contradicts itself: its demand is not its factual demand with its changes.")
    except CflibError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise CflibError(f"{path} is damaged: a field is missing or has the wrong form ({error}).") from error
    verdict = market.check(factual.changed(moved), question, strict, None, Deadline(), **options)
    notes = {
        "The answer is about the other of this source's simple and whole markets, and was checked there.": own.origin
        is not case.origin,
        "The factual demand is the one in the answer, not the case's own.": not factual.demand.equals(own.demand),
    }
    if isinstance(factual, Grid) and factual.notes != own.notes:
        notes[factual.notes[-1]] = True
    notes[f"It was checked within its gap of {saved.get('gap')}."] = bool(options)
    return replace(verdict, notes=(*verdict.notes, *(note for note, applies in notes.items() if applies)))


def _market_of(saved: dict[str, Any], case: Case) -> tuple[Case, Case] | None:
    """The market of the case's source that the fingerprint names, under its own demand and under the saved one."""
    demands = [saved["factual_demand"]]
    if "factual_reserve" in saved:
        demands.append(pd.DataFrame({"mw": demands[0], "reserve_mw": saved["factual_reserve"]}))
    for market in markets_of(case):
        for demand in demands:
            with suppress(CflibError):
                if saved["case"].get("outages") and isinstance(market, Grid):
                    market = market.with_outages(saved["case"]["outages"], saved["case"]["emergency"])
                factual = (
                    _on_the_clock(saved, market, demand) if isinstance(market, Fleet) else market.with_demand(demand)
                )
                readings = [factual, factual.earlier_reading()] if isinstance(factual, Grid) else [factual]
                for reading in readings:
                    if reading.fingerprint() == saved["case"]["fingerprint"]:
                        return market, reading
    return None


def _on_the_clock(saved: dict[str, Any], fleet: Fleet, demand: Any) -> Fleet:
    """A table of units takes its step and its stamps from the answer, as it does its demand."""
    case = saved["case"]
    if "step_minutes" not in case:
        return fleet.with_demand(demand)
    stamps = tuple(map(pd.Timestamp, case["stamps"]))
    factual = fleet.with_step(case["step_minutes"]).with_demand(demand)
    if stamps and len(stamps) != factual.hours:
        raise ValueError(f"{len(stamps)} stamps for {factual.hours} periods")
    return replace(factual, stamps=stamps, stamps_at_end=bool(case["stamps_at_end"]))


def _with_bids_per_mwh(saved: dict[str, Any], fleet: Fleet) -> dict[str, Any]:
    def converted(change: dict[str, Any]) -> dict[str, Any]:
        if change["kind"] != "bids":
            return change
        return change | {key: change[key] * steps for key in ("factual", "counterfactual", "change")}

    steps = 60 / fleet.step_minutes
    distance = saved["distance"] * steps if saved["unit"] == UNITS["bids"] else saved["distance"]
    return saved | {"changes": list(map(converted, saved["changes"])), "distance": distance}


def _within_a_gap(saved: dict[str, Any], fleet: Any) -> dict[str, Any]:
    """Such an answer is about its own schedule, which the solver may not find again."""
    if not 0 < saved["gap"] < 1 or not isinstance(fleet, Fleet):
        raise ValueError(f"the gap is {saved['gap']}")
    tables = (saved[market]["commitment"] for market in ("counterfactual", "factual"))
    known = [as_solution(fleet, np.array([table[name] for name in fleet.names], float)) for table in tables]
    return {"gap": saved["gap"], "known": known}


def _changes(saved: dict[str, Any], case: Case) -> dict[Key, float]:
    """The new values, provided that the file states the changes and their size truthfully."""
    moved, size = {}, 0.0
    for change in saved["changes"]:
        kind = find_name(change["kind"], UNITS, "kind of input")
        inputs = case.inputs(kind)
        name = find_name(change["name"], inputs.index.tolist(), "mutable input")
        (before, lower, upper), after = inputs.loc[name, ["value", "lower", "upper"]], float(change["counterfactual"])
        stated = _same(change["factual"], before) and _same(change["change"], after - before)
        if not (stated and lower <= after <= upper):
            raise CflibError(f"The saved change of {name} does not fit the case, where its value is {before:g}.")
        moved[kind, name] = after
        size += abs(after - before)
    if saved["unit"] in UNITS.values() and not _same(saved["distance"], size):
        raise CflibError(f"The saved distance is {saved['distance']:g}, but the saved changes sum to {size:g}.")
    return moved


def _same(stated: float, actual: float) -> bool:
    return math.isclose(stated, actual, rel_tol=1e-8, abs_tol=1e-6)
