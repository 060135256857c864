"""The DC peer: the exact SOS1 model, timed at its best. Only the solver's run counts, not building or checking."""

from __future__ import annotations

import time
from typing import Any

from cflib.cases.grid import Grid
from cflib.deadline import Deadline
from cflib.markets.dc.model import market_model
from cflib.methods.paper.sos1 import sos1_model
from cflib.program.pyomo_models import compile_model
from cflib.program.solvers import solve_program
from cflib.questions.limits import select_inputs
from cflib.questions.parser import as_question


def solve_sos1(grid: Grid, question: str, solver: str, time_limit: float) -> dict[str, Any]:
    """The question is about outputs. The gap is the one within which our own answers count as minimal."""
    inputs = select_inputs(grid)
    lp = market_model(grid, as_question(question), inputs.keys).program
    compiled = compile_model(sos1_model(lp, inputs)[0], Deadline())
    assert compiled is not None
    began = time.perf_counter()
    solution = solve_program(compiled[0], solver, Deadline(time_limit), absolute_gap=1e-3, tolerance=1e-5)
    seconds = time.perf_counter() - began
    status = {"optimal": "minimal", "infeasible": "impossible"}.get(solution.status, "unknown")
    return {"status": status, "distance": solution.objective, "seconds": seconds}
