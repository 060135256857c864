"""From a set of binding limits to input values that survive a plain re-solve.

A method only has to say which limits bind. The nearest change at which they do, and the question holds, is one
linear program. Its optimum lies on a border, often the edge of feasibility, so a second solve steps just inside.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.errors import SolverFailed
from cflib.methods.problem import Problem
from cflib.program.inputs import Inputs
from cflib.program.linear import Basis, LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program, selection
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

MARGIN = 1e-5  # MW or $/MWh kept from every border: a hundred times a solver's default tolerance
WORTH = 40.0  # the distance paid for a unit of margin where it is only a courtesy
_LEAST_MARGIN = 2e-6  # where a margin is dear but needed: twice the checker's tolerance
_WORTH_IF_NEEDED = 1e5
_MANY_ANGLES = 1000  # from here on, a start with the angles in the basis is quicker than presolve


class Face:
    """The changes at which a dispatch that sits on the given limits is optimal and meets the question.

    `sides` has -1 for each limit that binds from below, 1 from above, and 0 for the rest. If costs are linear and
    fixed, the caller vouches that duals exist for these limits: they do not depend on the right-hand side.
    `start` is a basis of the market nearby.
    """

    def __init__(self, lp: ParametricProgram, inputs: Inputs, sides: np.ndarray, start: Basis | None = None) -> None:
        self._inputs, self._relaxation = inputs, Relaxation(lp, inputs)
        bound, base = np.where(sides > 0, lp.upper, lp.lower), self._relaxation.program
        held = (sides != 0) & np.isfinite(bound)
        lower, upper, limits = base.lower.copy(), base.upper.copy(), self._relaxation.market_limits[held]
        lower[limits] = upper[limits] = bound[held]
        face = replace(base, lower=lower, upper=upper)
        duals_move = lp.cost_shift.nnz or lp.hessian is not None
        self._face = _with_duals(lp, np.where(held, sides, 0), face) if duals_move else face
        self._program = LinearProgram(self._face, True, lp if len(lp.angles) > _MANY_ANGLES else None, start)
        self._margins = 0
        try:
            self._values = self._program.solution()[0] if self._program.solve() else None
        except SolverFailed:
            self._values, self.failed = None, True
        else:
            self.failed = False
        self.distance = np.inf if self._values is None else self._program.objective
        if self._values is not None:
            lp.require_rows(self._values, self._relaxation.change(self._values))

    def candidates(self, needs_margin: bool) -> Iterator[Floats]:
        """Input values, nearest first: inside where that is cheap, on the border itself, and inside at any price."""
        if self._values is None:
            return
        values, face = self._values, self._face
        moved = np.abs(self._relaxation.change(values)) > 1e-9
        weight = float(max(self._inputs.weights[moved], default=1.0))
        self._add_margins(np.array([values - face.lower, face.upper - values]) < 2 * MARGIN)
        yield from self._inside(values, WORTH * weight, MARGIN)
        yield self._as_inputs(values)
        if needs_margin:
            yield from self._inside(values, _WORTH_IF_NEEDED * weight, _LEAST_MARGIN)

    def interior(self) -> Floats | None:
        """A point off every border that the face can leave. Its optimal prices and dispatches are the fewest."""
        first = self._face.columns + self._margins
        self._add_margins(np.isfinite([self._face.lower, self._face.upper]))
        cost = np.zeros(self._face.columns + self._margins)
        cost[first:] = -1 / MARGIN
        with suppress(SolverFailed):
            if np.isfinite(self._program.minimum(cost)):
                return self._as_inputs(self._program.solution()[0])
        return None

    def _add_margins(self, chosen: np.ndarray) -> None:
        """A column for the distance from each chosen lower and upper limit, up to the margin.

        Margins are rewarded and not demanded, since some limits cannot be left: identical lines bind together.
        """
        face, chosen = self._face, chosen & (self._face.lower < self._face.upper)
        chosen[:, self._relaxation.steps] = False
        (sides, limits), count = np.nonzero(chosen), int(chosen.sum())
        ways = 2.0 * sides - 1
        rows = sp.vstack([sp.eye_array(face.columns), face.matrix], format="csr")[limits] * ways[:, None]
        margins = selection(self._margins + np.arange(count), self._margins + count)
        self._program.add_columns(np.zeros(count), np.zeros(count), np.full(count, MARGIN))
        ends = ways * np.where(sides, face.upper[limits], face.lower[limits])
        self._program.add_rows(sp.hstack([rows, margins]), np.full(count, -np.inf), ends)
        self._margins += count

    def _inside(self, nearest: Floats, worth: float, margin: float) -> Iterator[Floats]:
        """First by the inputs that the nearest point moves, then by any."""
        program, steps, count = self._program, self._relaxation.steps, self._margins
        unused = steps[nearest[steps] < 1e-9]
        program.set_limits(self._face.columns + np.arange(count), np.zeros(count), np.full(count, margin))
        for room in (np.zeros(len(unused)), self._face.upper[unused]):
            program.set_limits(unused, np.zeros(len(unused)), room)
            with suppress(SolverFailed):
                if np.isfinite(program.minimum(np.r_[self._face.cost, np.full(count, -worth)])):
                    yield self._as_inputs(program.solution()[0])

    def _as_inputs(self, values: Floats) -> Floats:
        return self._inputs.tidy(self._inputs.factual + self._relaxation.change(values))


def _with_duals(lp: ParametricProgram, sides: np.ndarray, face: Program) -> Program:
    """Append a dual per row as a column, and a reduced cost per column and the asked prices as rows."""
    fixed, split, asked = lp.lower == lp.upper, lp.columns, lp.asked
    least, most = np.where(fixed | (sides > 0), -np.inf, 0.0), np.where(fixed | (sides < 0), np.inf, 0.0)
    curvature = sp.csr_array((split, split) if lp.hessian is None else sp.diags_array(lp.hessian))
    reduced = sp.hstack([curvature, lp.cost_shift, -lp.cost_shift, -lp.matrix.T])
    prices = np.pad(asked.prices, ((0, 0), (face.columns, 0)))
    face = face.with_columns(sp.csr_array((face.matrix.shape[0], len(least) - split)), 0, least[split:], most[split:])
    face = face.with_rows(reduced, least[:split] - lp.cost, most[:split] - lp.cost)
    return face.with_rows(prices, asked.price_floor, np.inf)


def settle(
    problem: Problem, lp: ParametricProgram, sides: np.ndarray, start: Basis | None = None
) -> tuple[Floats | None, bool]:
    """The face's nearest point that passes the check; and, if there is none, whether the face is ruled out.

    A price, or a strict question on bids, can fail on a border and hold beside it. Borders only add optimal prices and
    dispatches, so what fails in the interior of the face fails on all of it.

    With quadratic costs, or with bids, the worst price or dispatch varies over a face. But the search also visits the
    active set that is worst for a condition, so a face is still ruled out, unless several conditions have their own.
    """
    needs_margin = len(lp.asked.price_floor) > 0 or (lp.cost_shift.nnz > 0 and problem.strict)
    face = Face(lp, problem.inputs, sides, start)
    values = problem.first_that_holds(face.candidates(needs_margin))
    if values is not None or not needs_margin or face.distance == np.inf or (inside := face.interior()) is None:
        return values, False
    several_prices, several = len(lp.asked.price_floor) > 1, problem.strict and len(lp.asked.floor) > 1
    varies = several_prices or several if lp.hessian is not None else several_prices and lp.cost_shift.nnz > 0
    return problem.first_that_holds([inside]), problem.check(inside).on_border and not varies
