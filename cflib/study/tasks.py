"""What a worker does: sample a case and draw its questions, or answer one question. Plain values in and out."""

from __future__ import annotations

import math
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import cflib
from cflib.files.history import History
from cflib.methods.choice import METHODS
from cflib.study.metrics import nearest_neighbour_mw, peak_mw
from cflib.study.questions import commitment_questions, dispatch_questions
from cflib.study.store import file_stem, key_of
from cflib.study.variants import load_case

# Calls come case by case.
_load = lru_cache(maxsize=2)(load_case)
_open_history = lru_cache(maxsize=2)(History.open)


def draw_questions(case: str, seed: int, size: int, count: int, histories: str) -> dict[str, Any]:
    """The question set of a case. Its history is sampled once and kept in the folder `histories`."""
    loaded = _load(case)
    sample = key_of(metadata.version("cflib"), loaded.fingerprint(), loaded.demand.round(6).tolist(), seed, size)
    path = Path(histories, f"{file_stem(case)}-{sample}.npz")
    if not path.exists():
        cflib.solve_history(loaded, size=size, seed=seed).save(path)
    history = _open_history(path)
    demand = history.demand.to_numpy(float)
    units = [unit.name for unit in loaded.units]
    if loaded.kind == "dc":
        drawn = dispatch_questions(history.outcomes["generation"], units, count, seed)
    else:
        drawn = commitment_questions(history.outcomes["commitment"], units, count, seed)
    return {
        "case": case,
        "fingerprint": loaded.fingerprint(),
        "seed": seed,
        "history": path.name,
        "history_size": len(history),
        "peak_mw": peak_mw(demand, loaded.kind),
        "names": history.demand.columns.tolist(),
        "questions": [
            {
                "question": str(question.condition),
                "knn_mw": nearest_neighbour_mw(demand, question.scenario, question.met),
                "demand": demand[question.scenario].tolist(),
            }
            for question in drawn
        ],
    }


def answer_question(
    case: str, question: str, demand: list[float], history: str, method: str, **options: Any
) -> dict[str, Any]:
    """The fields of a row that come from the answer."""
    loaded = _load(case)
    known = METHODS[loaded.kind].get(method)
    past = _open_history(Path(history)) if known and known.needs_history else None
    factual = dict(zip(loaded.demand.index, demand, strict=True))
    answer = cflib.explain(loaded, question, factual, method=method, history=past, **options)
    return {
        "status": answer.status,
        "converged": bool(answer.converged),
        "distance": _finite(answer.distance),
        "lower_bound": _finite(answer.lower_bound),
        "runtime": round(answer.runtime, 6),
        "inputs_changed": len(answer.changes),
    }


def warm_up() -> None:
    """Compile the region search, so that the workers find it cached and do not each compile it."""
    cflib.explain("example5", "g5 >= 400", method="regions")


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
