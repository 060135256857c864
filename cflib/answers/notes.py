"""Warnings about an answer's values. They are a courtesy, and never cost the answer."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from cflib.errors import SolverFailed
from cflib.markets.dc.dispatch import Dispatch
from cflib.methods.problem import Problem
from cflib.program.lazy import LazyProgram
from cflib.types import Floats
from cflib.wording import listing

_PROBE_MW = 1e-3
_CLEAR_OF_EDGE_MW = 1.0
_EDGE = "The answer is at the edge of feasibility: a little further, or rounded, the market has no solution."


def notes_on(problem: Problem, values: Floats, market: Any) -> tuple[str, ...]:
    moved, notes = problem.inputs.moved(values), []
    if closed := [str(name) for (kind, name), mw in moved.items() if kind == "ratings" and mw < 5e-4]:
        notes.append(f"A rating of 0 on {listing(closed)} means no flow. Typed into a MATPOWER file, 0 means no limit.")
    with suppress(Exception):
        if moved and isinstance(market, Dispatch) and market.least_slack() <= _CLEAR_OF_EDGE_MW:
            notes += [_EDGE] * _at_the_edge(problem, values)
    return tuple(notes)


def _at_the_edge(problem: Problem, values: Floats) -> bool:
    """Whether a small step of one changed input, either way, leaves the solver without a solution."""
    inputs, follower = problem.inputs, LazyProgram(problem.program)
    for at in np.flatnonzero((values != inputs.factual) & ~inputs.of_kind("bids")):
        for step in (_PROBE_MW, -_PROBE_MW):
            probe = values.copy()
            probe[at] = np.clip(values[at] + step, inputs.lower[at], inputs.upper[at])
            try:
                if follower.solve(probe - inputs.factual) is None:
                    return True
            except SolverFailed:
                return True
    return False
