"""The DC peer: the exact SOS1 model, timed at its best. Only the solver's run counts, not building or checking."""

from __future__ import annotations

import time
from typing import Any

from cflib.dc.case import Grid
from cflib.dc.methods.sos1 import sos1_model
from cflib.dc.model import market_model
from cflib.deadline import Deadline
from cflib.inputs import select_inputs
from cflib.question import as_question
from cflib.solvers import compile_model, solve_program


def solve_sos1(grid: Grid, question: str, solver: str, time_limit: float) -> dict[str, Any]:
    """The question is about outputs. The gap is the one within which our own answers count as minimal."""
    inputs = select_inputs(grid)
    lp = market_model(grid, as_question(question), inputs.keys).lp
    compiled = compile_model(sos1_model(lp, inputs)[0], Deadline())
    assert compiled is not None
    began = time.perf_counter()
    solution = solve_program(compiled[0], solver, Deadline(time_limit), absolute_gap=1e-3, tolerance=1e-5)
    seconds = time.perf_counter() - began
    status = {"optimal": "minimal", "infeasible": "impossible"}.get(solution.status, "unknown")
    return {"status": status, "distance": solution.objective, "seconds": seconds}
