"""What a worker does: sample the history of a case, or answer one question. Cases come packed."""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import cflib
from cflib.files.history import History
from cflib.methods.choice import METHODS
from cflib.study.packing import unpack

_open_history = lru_cache(maxsize=2)(History.open)  # calls come case by case


def sample_history(case: str, size: int, seed: int, path: str) -> None:
    cflib.solve_history(unpack(case), size=size, seed=seed).save(path)


def answer_question(
    case: str, question: str, demand: list[float], history: str, method: str, **options: Any
) -> dict[str, Any]:
    """The fields of a row that come from the answer."""
    loaded = unpack(case)
    known = METHODS[loaded.kind].get(method)
    if known:
        known.load()  # compiled, however small the case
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
    METHODS["dc"]["regions"].load()


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
