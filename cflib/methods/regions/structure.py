"""What the dense searches need of a program, found from its structure alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.methods.problem import Problem
from cflib.methods.regions.dense import FAR
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, Rows
from cflib.program.program import Program, selection

_FEW_EQUALITIES = 4
MOST_BINDING = 300  # rows that might bind at once: each region inverts a matrix of those
_MOST_BYTES = 3e8


def fits(lp: ParametricProgram) -> bool:
    """Whether the dense form is small enough. That of a grid is, since few lines bind and only some are monitored."""
    if len(lp.angles):
        return True
    remaining = int((lp.lower < lp.upper)[: lp.columns].sum()) - min(len(_costless(lp)), len(_equalities(lp)))
    rows = lp.matrix.shape[0]
    return min(remaining, rows) <= MOST_BINDING and 8 * rows * (len(lp.keys) + 3 * remaining) <= _MOST_BYTES


def is_within_scale(problem: Problem) -> bool:
    """Whether the factual solution stays well below the cap that stands in for a missing limit."""
    return bool(np.abs(problem.factual[: problem.program.columns]).max(initial=0.0) < FAR / 2)


def with_angles_found(lp: ParametricProgram) -> ParametricProgram:
    """Costless columns that equalities determine, such as a user's own angles and flows, are marked for elimination.

    Their limits become rows. That keeps the bases small, since the equalities no longer count among the rows that bind.
    """
    if len(lp.angles) or len(rows := _equalities(lp)) <= _FEW_EQUALITIES or not len(columns := _costless(lp)):
        return lp
    # For a side in general position, the simplex method ends on a regular submatrix of full rank.
    matrix = lp.matrix[rows][:, columns]
    side, free = matrix @ np.random.default_rng(0).uniform(1, 2, len(columns)), np.full(len(columns), np.inf)
    solver = LinearProgram(Program(np.zeros(len(columns)), matrix, np.r_[-free, side], np.r_[free, side]))
    if not matrix.nnz or not solver.solve() or (basic := solver.basic_limits()) is None:
        return lp
    angles = columns[np.sort(basic[basic < len(columns)])]
    angle_rows = np.delete(rows, basic[basic >= len(columns)] - len(columns))
    limited = angles[np.isfinite(lp.lower[angles]) | np.isfinite(lp.upper[angles])]
    limits = Rows(
        lp.labels.take(limited),
        selection(limited, lp.columns),
        lp.lower[limited],
        lp.upper[limited],
        sp.csr_array((len(limited), len(lp.keys))),
    )
    return replace(lp.relaxed(angles).constrained(limits), angles=angles, angle_rows=angle_rows)


def _equalities(lp: ParametricProgram) -> np.ndarray:
    return np.flatnonzero(lp.row_lower == lp.row_upper)


def _costless(lp: ParametricProgram) -> np.ndarray:
    """The columns that are not fixed, and cost nothing under any change."""
    costless = (lp.cost == 0) & (np.diff(lp.cost_shift.indptr) == 0) & (lp.lower < lp.upper)[: lp.columns]
    return np.flatnonzero(costless if lp.hessian is None else costless & (lp.hessian == 0))
