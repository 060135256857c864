"""All the optimal duals of a linear or quadratic program. There are many where more limits are reached than needed."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cflib.errors import SolverFailed
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program
from cflib.types import Floats

REACHED = 1e-6  # a limit counts as reached within this much


class Solved(NamedTuple):
    """A program with the rows that mattered, and the value and the dual of every limit at one optimum."""

    program: ParametricProgram
    values: Floats
    duals: Floats


class OptimalDuals:
    """The duals that are zero off the limits which are reached, have the right sign on them, and sum to the gradient.

    They are stated as steps from the solver's own duals, so that rounding cannot leave the set empty.
    """

    def __init__(self, solved: Solved) -> None:
        program, values, duals = solved
        at_lower = values <= program.lower + REACHED
        at_upper = values >= program.upper - REACHED
        self._program = program
        self._row_duals = duals[program.columns :]
        self._reached = at_lower | at_upper
        self.rows = np.flatnonzero(self._reached[program.columns :])  # those that may have a dual
        self._least_step = np.where(at_upper, -np.inf, np.minimum(-duals, 0.0) * at_lower)
        self._most_step = np.where(at_lower, np.inf, np.maximum(-duals, 0.0) * at_upper)

    def least(self, weights: Floats) -> float:
        """Of `weights @ (the duals of the rows)`; minus infinity if it has no lower end."""
        own = float(weights @ self._row_duals)
        if self._is_simple_vertex or not weights[self.rows].any():
            return own
        step = self._steps.minimum(weights[self.rows])
        if step == np.inf:
            raise SolverFailed("HiGHS could not find the range of the prices.")
        return own + min(step, 0.0)

    def span(self, weights: Floats) -> tuple[float, float]:
        """The least and the greatest value of the same."""
        return self.least(weights), -self.least(-weights)

    @cached_property
    def _is_simple_vertex(self) -> bool:
        """Whether only the limits of the simplex method's basis are reached, so that the duals are unique."""
        program = self._program
        free = np.isinf(program.lower[: program.columns]) & np.isinf(program.upper[: program.columns])
        free[program.angles] = False  # any other free column may be outside the basis, and yet on no limit
        return program.hessian is None and not free.any() and self._reached.sum() == program.columns

    @cached_property
    def _steps(self) -> LinearProgram:
        """A column for the step of each row's dual, and a row for the fall of each column's dual that follows."""
        columns = self._program.columns
        lower = np.concatenate([self._least_step[columns + self.rows], -self._most_step[:columns]])
        upper = np.concatenate([self._most_step[columns + self.rows], -self._least_step[:columns]])
        matrix = self._program.matrix[self.rows].T.tocsr()
        return LinearProgram(Program(np.zeros(len(self.rows)), matrix, lower, upper))
