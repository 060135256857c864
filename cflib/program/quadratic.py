"""A convex quadratic program: solved by PIQP's interior-point method, then made exact on its active set.

Answers lie on the borders between active sets, where an interior point is off by the root of its tolerance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.deadline import check_time
from cflib.errors import SolverFailed
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_PROXIMAL = 1e-9  # keeps the optimality conditions regular where units tie or limits repeat; refinement removes it
_BEYOND_LIMIT = 1e-9
_WRONG_SIGN = 1e-10
_GRADIENT = 1e-11  # relative to the largest dual
_OFF_LIMIT = 1e-7  # HiGHS's tolerance on a linear market
_DRIFTED = 1e6  # times the largest marginal cost
_MOST_CORRECTIONS = 200


class QuadraticProgram:
    """Used as a `LinearProgram` is. Where the optimal solutions or duals are many, it need not return a vertex."""

    basis = None

    def __init__(self, program: ParametricProgram) -> None:
        assert program.hessian is not None
        self._program, self._hessian = program, program.hessian
        self._lower, self._upper = program.lower.copy(), program.upper.copy()

    def set_limits(self, limits: np.ndarray, lower: Floats, upper: Floats) -> None:
        self._lower[limits], self._upper[limits] = lower, upper

    def set_costs(self, columns: np.ndarray, costs: Floats) -> None:
        cost = self._program.cost.copy()
        cost[columns] = costs
        self._program = replace(self._program, cost=cost)

    def rates(self, cost: Floats, shift: Floats) -> tuple[Floats, Floats] | None:
        """How the values and the duals move on the optimal active set, as the costs and the rows' values gain these.

        None if that set is optimal nowhere else in this direction.
        """
        moved = np.concatenate([0 * cost, shift])
        x, duals, exact = self._refined(cost, -moved, 0 * cost, 0 * moved)
        return ((self._matrices.limits @ x + moved) * ~self._held, duals) if exact else None

    def solution(self) -> tuple[Floats, Floats]:
        """The value and the dual of every limit. A dual is positive at a lower limit, negative at an upper one."""
        return self._solution

    def solve(self) -> bool:
        """Whether there is a feasible point. An optimum is only reported once it meets the optimality conditions."""
        program, kinds = self._program, np.where(self._lower == self._upper, 0, 1)
        kinds[np.isinf(self._lower) & np.isinf(self._upper)] = -1
        self._matrices = program.memo.get(("quadratic", kinds.tobytes()), lambda: _Matrices(program, kinds))
        converged, x, duals = self._interior_point()
        none = np.zeros(len(duals))
        # Where the optimal duals have no end, an interior point drifts so far along them that their digits are lost.
        drifted = not np.abs(duals).max() <= _DRIFTED * max(np.abs(program.gradient(x)).max(), 1.0)
        if converged and not drifted and self._polish(x, duals):
            return True
        if (vertex := self._feasible_vertex()) is None:
            return False
        starts = [(vertex, none), (x, duals)] if drifted or converged else [(x, duals), (vertex, none)]
        if any(self._polish(*start) for start in starts):
            return True
        raise SolverFailed("PIQP could not solve the market. Look for reactances, costs or limits of extreme sizes.")

    def _interior_point(self) -> tuple[bool, Floats, Floats]:
        import piqp

        check_time()
        solver, matrices, count = piqp.SparseSolver(), self._matrices, len(self._hessian)
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
        solver.settings.eps_rel, solver.settings.eps_duality_gap_rel = 1e-12, 1e-14
        solver.settings.max_iter = 100
        hessian = sp.csc_matrix((self._hessian, np.arange(count), np.arange(count + 1)), shape=(count, count))
        equalities = matrices.equalities, self._lower[matrices.equal]
        inequalities = matrices.inequalities, self._lower[matrices.ranged], self._upper[matrices.ranged]
        solver.setup(hessian, self._program.cost, *equalities, *inequalities)
        converged, found, duals = solver.solve() == piqp.PIQP_SOLVED, solver.result, np.zeros(len(self._lower))
        duals[matrices.equal], duals[matrices.ranged] = -found.y, found.z_l - found.z_u
        return converged, found.x.copy(), duals

    def _feasible_vertex(self) -> Floats | None:
        """By the simplex method, which also raises `Unbounded` if the linear units can trade without end."""
        program = replace(self._program, lower=self._lower, upper=self._upper)
        linear, curved = LinearProgram(replace(program, cost=0 * program.cost)), np.flatnonzero(self._hessian)
        if not linear.solve():
            return None
        vertex = linear.solution()[0][: program.columns]
        LinearProgram(program.bounded(curved, vertex[curved], vertex[curved])).solve()
        return vertex

    def _polish(self, x: Floats, duals: Floats) -> bool:
        """Move towards the optimum of the active set. A limit in the way joins it; one whose dual vanishes leaves."""
        lower, upper, limits = self._lower, self._upper, self._matrices.limits
        values, ranged = limits @ x, lower < upper
        sides = np.where(-duals > upper - values, 1, np.where(~ranged | (duals > values - lower), -1, 0))
        duals = duals * (sides != 0)
        for _ in range(_MOST_CORRECTIONS if np.isfinite(x).all() and np.isfinite(duals).all() else 0):
            new_x, new_duals, exact = self._stationary(sides, x, duals)
            values, new_values = limits @ x, limits @ new_x
            above = new_values > upper
            excess = np.where(sides, sides * new_duals * ranged, np.maximum(new_values - upper, lower - new_values))
            faulty = np.flatnonzero(excess > np.where(sides, _WRONG_SIGN, _BEYOND_LIMIT))
            if not len(faulty):
                self._solution = new_values, new_duals
                if exact:
                    return True
                x, duals = new_x, new_duals
                continue
            room = np.where(sides, -sides * duals, np.where(above, upper - values, values - lower))[faulty].clip(0)
            shares = room / (room + excess[faulty])
            first, share = faulty[shares.argmin()], shares.min()
            sides[first] = 0 if sides[first] else 1 if above[first] else -1
            x, duals = x + share * (new_x - x), (duals + share * (new_duals - duals)) * (sides != 0)
        return False

    def _stationary(self, sides: np.ndarray, x: Floats, duals: Floats) -> tuple[Floats, Floats, bool]:
        """The solution nearby at which these limits bind and the gradient is their sum; and whether there is one."""
        self._held = sides != 0
        self._solve_conditions = self._matrices.factorised(self._hessian, self._held)
        return self._refined(self._program.cost, np.where(sides > 0, self._upper, self._lower), x, duals)

    def _refined(self, cost: Floats, ends: Floats, x: Floats, duals: Floats) -> tuple[Floats, Floats, bool]:
        """The same for the active set that was factorised last, under these costs and with its limits at these ends."""
        check_time()
        matrices, held = self._matrices, self._held

        def residuals() -> Floats:
            gaps = np.where(held, ends - matrices.limits @ x, 0.0)
            return np.concatenate([matrices.transposed @ duals - cost - self._hessian * x, gaps])

        for _ in range(3):
            step = self._solve_conditions(residuals())
            x, duals = x + step[: len(x)], (duals - step[len(x) :]) * held
        unbalanced, off_limits = (part.max() for part in np.split(np.abs(residuals()), [len(x)]))
        return x, duals, unbalanced <= _GRADIENT * max(np.abs(duals).max(), 100.0) and off_limits <= _OFF_LIMIT


class _Matrices:
    """A row for every limit, those of the columns too."""

    def __init__(self, program: ParametricProgram, kinds: np.ndarray) -> None:
        self.limits = limits = sp.vstack([sp.eye_array(program.columns), program.matrix], format="csr")
        self.transposed = limits.T.tocsr()
        self.equal, self.ranged = np.flatnonzero(kinds == 0), np.flatnonzero(kinds == 1)
        self.equalities, self.inequalities = sp.csc_matrix(limits[self.equal]), sp.csc_matrix(limits[self.ranged])
        self._entries = limits.tocoo()

    def factorised(self, hessian: Floats, held: np.ndarray) -> Callable[[Floats], Floats]:
        """Solves the optimality conditions of an active set."""
        entries, each = self._entries, np.arange(len(hessian) + len(held))
        kept = held[entries.row]
        rows, columns, values = len(hessian) + entries.row[kept], entries.col[kept], entries.data[kept]
        data = np.concatenate([values, values, hessian + _PROXIMAL, np.where(held, -_PROXIMAL, 1.0)])
        places = np.concatenate([rows, columns, each]), np.concatenate([columns, rows, each])
        return splu(sp.csc_array((data, places))).solve
