"""A warning for an answer at the edge of feasibility. It is a courtesy, and never costs the answer."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from cflib.errors import CflibError, SolverFailed
from cflib.markets.dc.dispatch import Dispatch
from cflib.methods.problem import Problem
from cflib.program.lazy import LazyProgram
from cflib.types import Floats

_PROBE_MW = 1e-3
_CLEAR_OF_EDGE_MW = 1.0
_EDGE = "The answer is at the edge of feasibility: a little further, or rounded, the market has no solution."


def notes_on_edge(problem: Problem, values: Floats, dispatch: Dispatch) -> tuple[str, ...]:
    if (values != problem.inputs.factual).any() and dispatch.least_slack() <= _CLEAR_OF_EDGE_MW:
        with suppress(CflibError):
            if _at_the_edge(problem, values):
                return (_EDGE,)
    return ()


def _at_the_edge(problem: Problem, values: Floats) -> bool:
    """Whether a small step of one changed input, either way, leaves the solver without a solution."""
    inputs, solver = problem.inputs, LazyProgram(problem.program)
    for at in np.flatnonzero((values != inputs.factual) & ~inputs.of_kind("bids")):
        for step in (_PROBE_MW, -_PROBE_MW):
            probe = values.copy()
            probe[at] = np.clip(values[at] + step, inputs.lower[at], inputs.upper[at])
            try:
                if solver.solve(probe - inputs.factual) is None:
                    return True
            except SolverFailed:
                return True
    return False
