"""What a benchmark worker measures. Plain values in and out."""

from __future__ import annotations

import importlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import cflib
from cflib.errors import SolverUnavailable
from cflib.methods.choice import METHODS

_load = lru_cache(maxsize=1)(cflib.load)


def answer(case: str, method: str, solver: str, demand: list[float], **arguments: Any) -> dict[str, Any]:
    """Our time is the whole call of `explain` on a loaded case, the check included."""
    from cflib.speed.peer import solve_sos1

    loaded = _load(case)
    factual = dict(zip(loaded.demand.index, demand, strict=True))
    if method == "sos1":
        run = partial(solve_sos1, loaded.with_demand(factual), solver=solver, **arguments)
        row, cost = _measured(run)
        return cost | row
    METHODS[loaded.kind][method].load()
    explain = partial(cflib.explain, loaded, demand=factual, method=method, **arguments)
    try:
        found, cost = _measured(partial(explain, solver=solver))
    except SolverUnavailable:  # a decomposition can outgrow Gurobi's licence in any round; the time lost is not counted
        solver = "highs"
        found, cost = _measured(partial(explain, solver=solver))
    first = found.details.get("first_answer_seconds")
    return cost | {
        "solver": solver,
        "status": found.status,
        "distance": found.distance,
        "lower_bound": found.lower_bound if np.isfinite(found.lower_bound) else None,
        "first_answer_seconds": first or (None if found.distance is None else cost["seconds"]),
    }


def history_against_bare_loop(case: str, size: int) -> dict[str, Any]:
    """The bare loop draws the same demands, moves the row bounds of one HiGHS model, solves, and reads the solution."""
    import highspy

    from cflib.markets.dc.model import market_model

    grid = cflib.load(case)
    model, own, random = market_model(grid), grid.demand.to_numpy(), np.random.default_rng(0)
    highs: Any = highspy.Highs()
    lp, rows = model.lp, np.arange(len(grid.buses), dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    highs.addVars(lp.columns, lp.lower[: lp.columns], lp.upper[: lp.columns])
    highs.changeColsCost(lp.columns, np.arange(lp.columns, dtype=np.int32), lp.cost)
    sides, matrix = (lp.lower[lp.columns :], lp.upper[lp.columns :]), lp.matrix
    highs.addRows(matrix.shape[0], *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def bare() -> None:
        solved = 0
        while solved < size:
            withdrawn = model.withdrawals(np.where(own > 0, own * random.uniform(0, 1.2, len(own)), own))
            highs.changeRowsBounds(len(rows), rows, withdrawn, withdrawn)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solved += len(highs.getSolution().col_value) > 0

    ours = _measured(partial(cflib.solve_history, grid, size=size))[1]
    return {"seconds": ours["seconds"], "bare_seconds": _measured(bare)[1]["seconds"]}


def stages(case: str, cache: str) -> dict[str, Any]:
    """In a new process: time and added memory of each stage, and of getting the search ready from this cache folder."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    for module in ("cflib.api", "cflib.dc"):
        importlib.import_module(module)
    costs = {"search ready": _measured(partial(importlib.import_module, "cflib.methods.regions.regions"))[1]}
    grid, costs["load"] = _measured(partial(cflib.load, case))
    market, costs["solve"] = _measured(partial(cflib.solve, grid))
    order = market.merit_order()
    unit = (order["max_mw"] - order["mw"]).where(order["mw"] > order["min_mw"] + 1e-3).idxmax()
    for stage in ("first question", "second question"):
        found, costs[stage] = _measured(partial(cflib.explain, grid, f"{unit} >= {order['mw'][unit] + 1}"))
    return {"buses": len(grid.buses), "status": found.status, "stages": costs}


def _measured(run: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak of resident memory
    before, began = _peak_mb(), time.perf_counter()
    result = run()
    seconds, peak = time.perf_counter() - began, _peak_mb()
    return result, {"seconds": seconds, "peak_mb": peak, "added_mb": peak and before and peak - before}


def _peak_mb() -> int | None:
    """Known on Linux only."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    return None
