"""The outputs in an operator's table are rounded, so as they stand they may just miss a rule of the market.

The operator's outputs stand. They move, within the table's rounding, only where they would otherwise break a rule or
pay a penalty for the rounding alone. They then become the cheapest dispatch if the table is that one rounded, and
otherwise move as little as they can.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cflib.checking.integer import Bounds
from cflib.errors import OutOfTime
from cflib.markets.power.case import R
from cflib.program.clearing import cost_tolerance
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.program import Program
from cflib.program.solvers import solve_program
from cflib.protocol.solving import SolveOptions
from cflib.types import Floats
from cflib.wording import listing, number

# In working units.
NOISE_MW = 1e-5  # what a solver leaves in its results
LEAST_ROUNDING_MW = 1e-3
MOST_ROUNDING_MW = 0.5
SOLVED_MW = 1e-6  # outputs that one solve found fit another within this
_TIE_MW = 1e-9


def rounding_of(values: Floats, per_mw: float) -> float:
    """The MW by which these values may be off: half of their last digit. `per_mw` working units make a MW."""
    least, noise = LEAST_ROUNDING_MW / per_mw, NOISE_MW / per_mw
    halves = (0.5 / 10**digits for digits in range(12) if np.allclose(values.round(digits), values, 0, noise))
    return min(max(next(halves, least), least), MOST_ROUNDING_MW / per_mw)


def moves_beyond_noise(given: pd.DataFrame, taken: pd.DataFrame, per_mw: float) -> pd.DataFrame:
    """Of the periods and the units in which the outputs that were taken differ from those given, by how many MW."""
    moves = (taken[given.columns] - given).abs()
    moved = moves * per_mw > NOISE_MW
    return moves.loc[moved.any(axis=1), moved.any()]


def note_on(moves: pd.DataFrame, when: str = "") -> str:
    return (
        "As given, the schedule just misses the demand or a limit. That is put down to its rounding, and the output "
        f"of {listing(moves.columns.tolist())} is moved by up to {number(moves.max(axis=None))} MW{when}."
    )


def rounded_optimum(within: Callable[[float], R | None], rounding: float, rival: R) -> R | None:
    """The cheapest dispatch of the units that run, if the table is that one rounded and the rival costs more."""
    money = rival.case.scale.money
    near = within(rounding)
    tolerance = cost_tolerance(rival.cost * money) / money
    if near is None or near.cost >= rival.cost - tolerance:
        return None
    further = within(2 * rounding)  # the dispatch is convex, so one that this cannot better is the cheapest
    return near if further is not None and further.cost >= near.cost - tolerance else None


def least_moved(
    market: ParametricProgram,
    rows: sp.csr_array,
    values: Floats,
    slack: Floats,
    bounds: Bounds,
    options: SolveOptions,
) -> Floats | None:
    """What some rows are in a solution that keeps them nearest to these values, in total, and each within its slack.

    Among several, the cheapest. All is in working units.
    """
    count, each = len(values), sp.eye_array(len(values))

    def solved(program: ParametricProgram) -> Floats | None:
        plain = replace(program.bounded(*bounds), cost=0 * program.cost, offset=0.0)
        movable = plain.with_columns(sp.csr_array((program.matrix.shape[0], 2 * count)), 1.0, 0.0, np.tile(slack, 2))
        moving = movable.with_rows(sp.hstack([rows, -each, each]), values, values)
        nearest = _optimum(moving, options)
        if nearest is None:
            return None
        program.require_rows(nearest)
        as_near = moving.with_rows([moving.cost], -np.inf, moving.cost @ nearest + _TIE_MW)
        costs = np.r_[program.gradient(nearest[: program.columns]), np.zeros(2 * count)]
        cheapest = _optimum(replace(as_near, cost=costs), options)
        solution = nearest if cheapest is None else cheapest
        program.require_rows(solution)
        return rows @ solution[: program.columns]

    return with_all_rows(market, solved)


def _optimum(program: Program, options: SolveOptions) -> Floats | None:
    found = solve_program(program, options.solver, options.deadline, tolerance=1e-9)
    if found.status == "stopped" and options.deadline.passed:
        raise OutOfTime("The time limit ran out while the given schedule was checked.")
    return found.values
