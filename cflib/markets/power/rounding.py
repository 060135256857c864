"""The outputs in an operator's table are rounded, so as they stand they may just miss a rule of the market."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.program import Program
from cflib.program.solvers import solve_program
from cflib.types import Floats

Bounds = tuple[np.ndarray, Floats, Floats]  # some columns, and a lower and an upper bound for each

# In working units.
NOISE_MW = 1e-5  # what a solver leaves in its results
LEAST_ROUNDING_MW = 1e-3
MOST_ROUNDING_MW = 0.5
_TIE_MW = 1e-9


def rounding_of(values: Floats, per_mw: float) -> float:
    """The MW by which these values may be off: half of their last digit. `per_mw` working units make a MW."""
    least, noise = LEAST_ROUNDING_MW / per_mw, NOISE_MW / per_mw
    halves = (0.5 / 10**digits for digits in range(12) if np.allclose(values.round(digits), values, 0, noise))
    return min(max(next(halves, least), least), MOST_ROUNDING_MW / per_mw)


def least_moved(
    market: ParametricProgram,
    rows: sp.csr_array,
    values: Floats,
    slack: Floats,
    bounds: Bounds,
    solver: str | None,
    deadline: Deadline,
) -> Floats | None:
    """What some rows are in a solution that keeps them nearest to these values, in total, and each within its slack.

    Among several, the cheapest. All is in working units.
    """
    count, each = len(values), sp.eye_array(len(values))

    def solved(program: ParametricProgram) -> Floats | None:
        plain = replace(program.bounded(*bounds), cost=0 * program.cost, offset=0.0)
        movable = plain.with_columns(sp.csr_array((program.matrix.shape[0], 2 * count)), 1.0, 0.0, np.tile(slack, 2))
        moving = movable.with_rows(sp.hstack([rows, -each, each]), values, values)
        nearest = _optimum(moving, solver, deadline)
        if nearest is None:
            return None
        program.require_rows(nearest)
        as_near = moving.with_rows([moving.cost], -np.inf, moving.cost @ nearest + _TIE_MW)
        costs = np.r_[program.gradient(nearest[: program.columns]), np.zeros(2 * count)]
        cheapest = _optimum(replace(as_near, cost=costs), solver, deadline)
        solution = nearest if cheapest is None else cheapest
        program.require_rows(solution)
        return rows @ solution[: program.columns]

    return with_all_rows(market, solved)


def _optimum(program: Program, solver: str | None, deadline: Deadline) -> Floats | None:
    found = solve_program(program, solver, deadline, tolerance=1e-9)
    if found.status == "stopped" and deadline.passed:
        raise OutOfTime("The time limit ran out while the given schedule was checked.")
    return found.values
