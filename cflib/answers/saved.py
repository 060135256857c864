"""Saved answers: versioned JSON that a third party can verify against their own copy of the case."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from pathlib import Path

from cflib.answers.explanation import Explanation, demand_json
from cflib.answers.inputs import WEIGHTED
from cflib.checking.fresh import back_end
from cflib.checking.verdict import Verdict
from cflib.errors import CflibError
from cflib.files.disk import read_json, write_atomically
from cflib.protocol.case import Case, R
from cflib.protocol.market import Market
from cflib.protocol.solving import SolveOptions
from cflib.types import Json, Key

FORMAT = "cflib-answer"
VERSION = 3  # version 1 lacks the outages and the gap; 1 and 2 lack the clock, and have bids per MW and period


def document(answer: Explanation) -> Json:
    return {"format": FORMAT, "version": VERSION} | answer.case.market.to_saved() | answer.to_dict()


def save_answer(answer: Explanation, path: Path) -> None:
    write_atomically(path, json.dumps(document(answer), indent=1, allow_nan=False).encode())


def check_saved(path: Path, case: Case[R]) -> Verdict[R]:
    """Rebuild the changed market from the case and the file's changes, and solve it. Minimality is not re-proved."""
    saved = _read(path)
    try:
        if (found := case.market.from_saved(saved)) is None:
            noun = case.market.text.noun
            raise CflibError(f"{path} explains {saved['case']['name']}, and {case.name} is another {noun}.")
        if saved["distance"] is None:
            raise CflibError(f"{path} holds no explanation to check: its status is {saved['status']}.")
        factual, notes = found
        market = factual.market
        saved = market.upgraded(saved)
        question = market.read(saved["question"])
        changed = factual.changed(_changes(saved, market))
        strict, gap = bool(saved["strict"]), _gap(saved, market)
        known = market.saved_solutions(saved) if gap else []
        if saved["demand"] != demand_json(changed.market.demand):
            raise CflibError(f"{path} contradicts itself: its demand is not its factual demand with its changes.")
    except CflibError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise CflibError(f"{path} is damaged: a field is missing or has the wrong form ({error}).") from error
    verdict = back_end(changed, SolveOptions(gap=gap)).check(question, strict, known)
    if gap:
        notes += (f"It was checked within its gap of {gap}.",)
    return replace(verdict, notes=verdict.notes + notes)


def _read(path: Path) -> Json:
    saved = read_json(path)
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise CflibError(f"{path} is not an answer saved by cflib.")
    if (version := saved.get("version")) not in range(1, VERSION + 1):
        raise CflibError(f"{path} has format version {version!r}; this cflib reads versions 1 to {VERSION}.")
    return saved


def _gap(saved: Json, market: Market) -> float:
    gap = saved.get("gap") or 0.0
    if gap and not (0 < gap < 1 and market.structure.integer):
        raise ValueError(f"the gap is {gap}")
    return gap


def _changes(saved: Json, market: Market) -> dict[Key, float]:
    """The new values, provided that the file states the changes and their size truthfully."""
    moved, size = {}, 0.0
    for change in saved["changes"]:
        key, before, lower, upper = market.saved_input(change["kind"], change["name"])
        after = float(change["counterfactual"])
        stated = _same(change["factual"], before) and _same(change["change"], after - before)
        if not (stated and lower <= after <= upper):
            raise CflibError(f"The saved change of {key[1]} does not fit the case, where its value is {before:g}.")
        moved[key] = after
        size += abs(after - before)
    if saved["unit"] != WEIGHTED and not _same(saved["distance"], size):
        raise CflibError(f"The saved distance is {saved['distance']:g}, but the saved changes sum to {size:g}.")
    return moved


def _same(stated: float, actual: float) -> bool:
    return math.isclose(stated, actual, rel_tol=1e-8, abs_tol=1e-6)
