"""The DC peer: the exact SOS1 model, timed at its best. Only the solver's run counts, not building or checking."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cflib.dc.case import Grid
from cflib.dc.methods.sos1 import sos1_model
from cflib.dc.model import MarketLP, market_model
from cflib.dc.search.dense import condense
from cflib.deadline import Deadline
from cflib.inputs import Inputs, select_inputs
from cflib.question import as_question
from cflib.solvers import compile_model, solve_program


def solve_sos1(grid: Grid, question: str, solver: str, time_limit: float) -> dict[str, Any]:
    """The question is about outputs. The gap is the one within which our own answers count as minimal."""
    inputs = select_inputs(grid)
    lp = market_model(grid, as_question(question), inputs.keys).lp
    compiled = compile_model(sos1_model(_shift_factor_form(lp, inputs), inputs), Deadline())
    assert compiled is not None
    began = time.perf_counter()
    solution = solve_program(compiled[0], solver, Deadline(time_limit), absolute_gap=1e-3, tolerance=1e-5)
    seconds = time.perf_counter() - began
    status = {"optimal": "minimal", "infeasible": "impossible"}.get(solution.status, "unknown")
    return {"status": status, "distance": solution.objective, "seconds": seconds}


def _shift_factor_form(lp: MarketLP, inputs: Inputs) -> MarketLP:
    """Gurobi solves this form faster than the one with angles. Repeated rows are dropped, as in the region search."""
    dense, _ = condense(lp, inputs)
    rows, columns = len(dense.shift), dense.matrix.shape[1]
    return replace(
        lp,
        cost=dense.costs[0],
        matrix=sp.csr_array(dense.matrix[:rows]),
        shift=sp.csr_array(dense.shift),
        lower=dense.lower[: columns + rows],
        upper=dense.upper[: columns + rows],
        cost_shift=sp.csr_array((columns, len(inputs))),
        asked=dense.matrix[rows:],
        asked_floor=dense.lower[columns + rows :],
        angles=np.zeros(0, int),
        angle_rows=np.zeros(0, int),
    )
