"""From a set of binding limits to input values that survive a plain re-solve.

A method only has to say which limits bind. The nearest change at which they do, and the question holds, is one
linear program. Its optimum lies on a border, often the edge of feasibility, so a second solve steps just inside.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from cflib.case import Floats
from cflib.dc.case import Grid
from cflib.dc.highs import LinearProgram, SolverFailed
from cflib.dc.market import Dispatch
from cflib.dc.model import MarketLP, market_model
from cflib.dc.relaxation import Relaxation
from cflib.inputs import Inputs
from cflib.problem import Problem

MARGIN = 1e-5  # MW or $/MWh kept from every border: a hundred times a solver's default tolerance
WORTH = 40.0  # the distance paid for a unit of margin where it is only a courtesy
_WORTH_IF_NEEDED = 1e5
_EDGE_PROBE_MW = 1e-3
_CLEAR_OF_EDGE_MW = 1.0
_EDGE_NOTE = "The answer is at the edge of feasibility: a little further, or rounded, the market has no solution."


class Face:
    """The changes at which a dispatch that sits on the given limits is optimal and meets the question.

    `sides` has -1 for each limit that binds from below, 1 from above, and 0 for the rest. Unless bids change,
    the caller vouches that duals exist for these limits: they do not depend on the right-hand side.
    """

    def __init__(self, lp: MarketLP, inputs: Inputs, sides: np.ndarray) -> None:
        self._inputs, self._relaxation = inputs, Relaxation(lp, inputs)
        base = self._relaxation
        bound = np.where(sides > 0, lp.upper, lp.lower)
        held = (sides != 0) & np.isfinite(bound)
        cost, matrix, lower, upper = base.cost, base.matrix, base.lower.copy(), base.upper.copy()
        lower[base.market_limits[held]] = upper[base.market_limits[held]] = bound[held]
        if lp.cost_shift.nnz:
            cost, matrix, lower, upper = _with_duals(lp, np.where(held, sides, 0), cost, matrix, lower, upper)
        self._width, self._lower, self._upper = len(cost), lower, upper
        self._program = LinearProgram(cost, matrix, lower, upper, precise=True)
        try:
            self._values = self._program.solution()[0] if self._program.solve() else None
        except SolverFailed:
            self._values, self.failed = None, True
        else:
            self.failed = False
        self.distance = np.inf if self._values is None else self._program.objective

    def candidates(self, needs_margin: bool) -> Iterator[Floats]:
        """Input values, best first: inside by the same inputs, inside by any inputs, and on the border itself."""
        if self._values is None:
            return
        values, steps, program = self._values, self._relaxation.steps, self._program
        unused = steps[values[steps] < 1e-9]
        program.set_limits(unused, np.zeros(len(unused)), np.zeros(len(unused)))
        self._reward_margins(values, (_WORTH_IF_NEEDED if needs_margin else WORTH) * self._scale(values))
        for _ in range(2):
            with suppress(SolverFailed):
                if program.solve():
                    yield self._as_inputs(program.solution()[0])
            program.set_limits(unused, self._lower[unused], self._upper[unused])
        yield self._as_inputs(values)

    def _scale(self, values: Floats) -> float:
        return float(max(self._inputs.weights[np.abs(self._relaxation.change(values)) > 1e-9], default=1.0))

    def _reward_margins(self, values: Floats, worth: float) -> None:
        """Margins are rewarded and not demanded, since some limits cannot be left: identical lines bind together."""
        inequality = self._lower < self._upper
        inequality[self._relaxation.steps] = False
        below, above = (inequality & (gap < 2 * MARGIN) for gap in (values - self._lower, self._upper - values))
        near = np.flatnonzero(below | above)
        columns, rows = near[near < self._width], near[near >= self._width]
        copies = (columns[:, None] == np.arange(self._width)).astype(float)
        self._program.add_rows(copies, self._lower[columns], self._upper[columns])
        limits = np.concatenate([len(values) + np.arange(len(columns)), rows])
        self._program.add_slacks(limits, np.where(below[near], -1.0, 1.0), np.full(len(near), -worth), MARGIN)

    def _as_inputs(self, values: Floats) -> Floats:
        return self._inputs.tidy(self._inputs.factual + self._relaxation.change(values))


def _with_duals(
    lp: MarketLP, sides: np.ndarray, cost: Floats, matrix: sp.csr_array, lower: Floats, upper: Floats
) -> tuple[Floats, sp.csr_array, Floats, Floats]:
    """Append a dual per row as a column, and a reduced cost per column and the asked prices as rows."""
    fixed, split, width = lp.lower == lp.upper, lp.columns, len(cost)
    least, most = np.where(fixed | (sides > 0), -np.inf, 0.0), np.where(fixed | (sides < 0), np.inf, 0.0)
    rebids = sp.hstack([sp.csr_array((split, split)), lp.cost_shift, -lp.cost_shift])
    matrix = sp.block_array(
        [[matrix, None], [rebids, -lp.matrix.T], [None, sp.csr_array(lp.asked_prices)]], format="csr"
    )
    no_ceiling = np.full(len(lp.price_floor), np.inf)
    lower = np.concatenate([lower[:width], least[split:], lower[width:], least[:split] - lp.cost, lp.price_floor])
    upper = np.concatenate([upper[:width], most[split:], upper[width:], most[:split] - lp.cost, no_ceiling])
    return np.concatenate([cost, np.zeros(len(least) - split)]), matrix, lower, upper


def settle(problem: Problem[Grid, Dispatch], lp: MarketLP, sides: np.ndarray) -> Floats | None:
    """The first of the face's candidates that passes the check."""
    needs_margin = len(lp.price_floor) > 0 if not lp.cost_shift.nnz else problem.strict
    return first_that_holds(problem, Face(lp, problem.inputs, sides).candidates(needs_margin))


def first_that_holds(problem: Problem[Grid, Dispatch], candidates: Iterable[Floats]) -> Floats | None:
    return next(
        (values for values in candidates if problem.inputs.allows(values) and problem.check(values).holds), None
    )


def edge_notes(problem: Problem[Grid, Dispatch], lp: MarketLP, values: Floats | None) -> tuple[str, ...]:
    """Warn if a small step of one changed input, either way, makes the market infeasible."""
    market = None if values is None else problem.check(values).market
    if values is None or market is None or market.least_slack() > _CLEAR_OF_EDGE_MW:
        return ()
    inputs = problem.inputs
    change, program = values - inputs.factual, lp.program()
    rows = lp.columns + np.arange(lp.matrix.shape[0])
    for at in np.flatnonzero(change):
        for step in (_EDGE_PROBE_MW, -_EDGE_PROBE_MW):
            probe = change.copy()
            probe[at] = np.clip(values[at] + step, inputs.lower[at], inputs.upper[at]) - inputs.factual[at]
            moved = lp.shift @ probe
            program.set_limits(rows, lp.lower[rows] - moved, lp.upper[rows] - moved)
            if not program.solve():
                return (_EDGE_NOTE,)
    return ()


def problem_lp(problem: Problem[Grid, Dispatch]) -> MarketLP:
    return market_model(problem.case, problem.question, problem.inputs.keys).lp
