"""The nearest change at which some feasible dispatch, cheapest or not, meets the question."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program
from cflib.program.solvers import solve_program
from cflib.types import Floats

_CLEAR_OF_BID = 1e-5  # $/MWh: more than the checker lets a price miss by
_GENEROUS = 1e-6  # no tighter than the tolerances of the checkers


class Relaxation:
    """`program` is over the dispatch and the rises and falls of the inputs, with the distance as its objective.

    `market_limits`, `question_limits` and `steps` say where those stand among its limits.
    """

    def __init__(self, lp: ParametricProgram, inputs: Inputs) -> None:
        asked, total = lp.asked, inputs.in_total[None, :][: int(inputs.keep_total)].astype(float)
        matrix = _stack([(lp.matrix, lp.shift), (asked.rows, None), (None, total)], lp.columns, len(inputs))
        cost = np.concatenate([np.zeros(lp.columns), inputs.weights, inputs.weights])
        room = np.concatenate([inputs.upper - inputs.factual, inputs.factual - inputs.lower])
        no_drift = np.zeros(len(total))
        lower = np.concatenate([lp.lower[: lp.columns], np.zeros(len(room)), lp.row_lower, asked.floor, no_drift])
        upper = np.concatenate([lp.upper[: lp.columns], room, lp.row_upper, asked.floor + np.inf, no_drift])
        at_most, at_least = _implied_by_prices(lp)
        lower[at_most], upper[at_least] = lp.upper[at_most], lp.lower[at_least]
        self.program = Program(cost, matrix, lower, upper, lp.integer)
        self.uses_prices = bool(len(at_most) + len(at_least))
        self.steps = lp.columns + np.arange(len(room))
        rows = len(cost) + np.arange(lp.matrix.shape[0] + len(asked.floor))
        self.market_limits = np.concatenate([np.arange(lp.columns), rows[: lp.matrix.shape[0]]])
        self.question_limits = rows[lp.matrix.shape[0] :]

    def cut(self, duals: Floats) -> Floats:
        """From the optimal duals: a direction in which no feasible change goes less far than the optimal one does."""
        return (duals[self.program.columns :] @ self.program.matrix)[self.steps[: len(self.steps) // 2]]

    def change(self, values: Floats) -> Floats:
        rises, falls = values[self.steps].reshape(2, -1)
        return rises - falls


def never_feasible(lp: ParametricProgram, inputs: Inputs, solver: str | None, deadline: Deadline) -> bool:
    """Whether it is proved in time that no solution, cheapest or not, meets the question under any allowed change."""
    program = Relaxation(lp.over(inputs.keys), inputs).program
    found = solve_program(replace(program, cost=0 * program.cost), solver, deadline, tolerance=_GENEROUS)
    return found.status == "infeasible"


def _implied_by_prices(lp: ParametricProgram) -> tuple[np.ndarray, np.ndarray]:
    """Columns that must be at their maximum, because the price asked at their bus is above their bid there; and at
    their minimum, because it is below."""
    if not len(lp.asked.price_floor) or lp.cost_shift.nnz:
        return np.zeros(0, int), np.zeros(0, int)
    one_row = np.bincount(lp.matrix.indices, minlength=lp.columns) == 1
    one_row[lp.angles] = False
    signs = lp.asked.prices @ lp.matrix * one_row
    ends = np.array([lp.upper[: lp.columns], lp.lower[: lp.columns]])
    finite, clear = np.isfinite(ends), lp.asked.price_floor[:, None] - _CLEAR_OF_BID
    at_most, at_least = (
        ((way * lp.gradient(end) < clear) & (signs == way)).any(axis=0)
        for way, end in zip((1, -1), np.where(finite, ends, 0.0), strict=True)
    )
    return np.flatnonzero(at_most & finite[0]), np.flatnonzero(at_least & finite[1] & ~at_most)


def _stack(
    blocks: list[tuple[sp.sparray | Floats | None, sp.sparray | Floats | None]], columns: int, count: int
) -> sp.csr_array:
    """Rows given by their coefficients on the dispatch and on the change, over dispatch, rises and falls."""
    entries, height = [], 0
    for on_dispatch, on_change in blocks:
        for part, start, factor in ((on_dispatch, 0, 1), (on_change, columns, 1), (on_change, columns + count, -1)):
            if part is not None:
                found = sp.coo_array(part)
                entries.append((found.row + height, found.col + start, factor * found.data))
        height += found.shape[0]
    rows, places, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    return sp.csr_array((values, (rows, places)), shape=(height, columns + 2 * count))
