"""A linear or quadratic program with lazy constraints: rows that are added when a solution violates them."""

from __future__ import annotations

import numpy as np

from cflib.errors import Unbounded
from cflib.program.linear import Basis, LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.program import no_indices
from cflib.program.quadratic import QuadraticProgram
from cflib.types import Floats


class WarmStart:
    """The first optimal basis of several programs with the same columns and first rows. A copy of it is empty."""

    basis: Basis | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return WarmStart, ()


def solver_for(program: ParametricProgram, start: Basis | None = None) -> LinearProgram | QuadraticProgram:
    return LinearProgram(program, start=start) if program.hessian is None else QuadraticProgram(program)


class LazyProgram:
    """It can be solved again and again. `program` grows by the rows that have mattered so far."""

    def __init__(self, program: ParametricProgram, start: WarmStart | None = None) -> None:
        self._start = start
        self._load(program)

    def _load(self, program: ParametricProgram) -> None:
        self.program = program
        self._solver = solver_for(program, self._start.basis if self._start else None)

    def solve(self, change: Floats | None = None) -> tuple[Floats, Floats] | None:
        """The values and duals of the limits at an optimum, or None. A change may move rows, but not costs."""
        return self._solve(change, no_indices(), np.zeros(0))

    def solve_with(self, limits: np.ndarray, values: Floats) -> tuple[Floats, Floats] | None:
        """The same, with these limits fixed at other values."""
        return self._solve(None, limits, values)

    def _solve(self, change: Floats | None, limits: np.ndarray, values: Floats) -> tuple[Floats, Floats] | None:
        while True:
            program, solver = self.program, self._solver
            if change is not None:
                rows, moved = np.arange(program.columns, len(program.lower)), program.shift @ change
                solver.set_limits(rows, program.row_lower - moved, program.row_upper - moved)
            if len(limits):
                solver.set_limits(limits, values, values)
            try:
                if not (program.columns and solver.solve()):
                    return None
            except Unbounded:
                if not program.with_all:
                    raise
                self._load(program.complete())  # the rows that are left out may be all that bounds it
                continue
            solution = solver.solution()
            if self._start and self._start.basis is None and isinstance(solver, LinearProgram):
                self._start.basis = solver.basis if solver.basis.valid else None
            larger = program.grown(solution[0], change)
            if larger is None:
                return solution
            self._load(larger)
