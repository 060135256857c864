"""What it costs at least to move a binary column away from its value in the relaxation.

The rows that join many columns are priced at their duals, which splits the program into blocks, such as units. The
blocks' optima sum to the relaxation's. So if the other value of a binary makes its block dearer by some amount, every
solution with that value costs at least that much more than the relaxation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from cflib.deadline import Deadline
from cflib.program.linear import LinearProgram
from cflib.program.program import Program
from cflib.types import Floats

WHOLE = 1e-6
_LONG_ROW = 20  # entries
_LARGEST_BLOCK = 2000  # columns
_SAFETY = 1e-3  # of the room: far more than the LP solver's tolerances add up to


def penalties(program: Program, values: Floats, duals: Floats, room: float, deadline: Deadline) -> Floats:
    """By column: infinite if it is proved to cost more than `room`, and otherwise an estimate."""
    split, room = program.columns, max(room, 0.0) * (1 + _SAFETY) + _SAFETY
    lower, upper, joining = program.lower[:split], program.upper[:split], np.diff(program.matrix.indptr) > _LONG_ROW
    binary = np.isin(range(split), program.integer) & (upper - lower == 1)
    binary &= np.minimum(values - lower, upper - values) < WHOLE
    found = binary * np.abs(duals[:split])

    priced = replace(program, cost=program.cost - (duals[split:] * joining) @ program.matrix, offset=0.0)
    inner, undecided = np.flatnonzero(~joining), binary & (found <= room)
    pattern = abs(program.matrix[inner])
    blocks = connected_components(sp.block_array([[None, pattern.T], [pattern, None]]), directed=False)[1]
    for block in np.unique(blocks[:split][undecided]):
        columns, rows = np.flatnonzero(blocks[:split] == block), inner[blocks[split:] == block]
        if len(columns) <= _LARGEST_BLOCK and not deadline.passed:
            probed = _probe(priced.part(columns, rows, np.zeros(split)), values[columns], undecided[columns], room)
            found[columns] = np.where(undecided[columns], probed, found[columns])
    return np.where(found > room, np.inf, found)


def _probe(block: Program, best: Floats, undecided: np.ndarray, room: float) -> Floats:
    """A solution within the room speaks for every binary that it moves, which spares those their own solves."""
    solver, found, lower, upper = LinearProgram(block), np.full(len(best), np.inf), block.lower, block.upper
    for column in np.flatnonzero(undecided):
        if found[column] == np.inf:
            at = np.array([column])
            solver.fix(at, lower[at] + upper[at] - best[at].round())
            if solver.solve() and (extra := solver.objective - block.cost @ best) <= room:
                moved = np.abs(solver.solution()[0][: len(best)] - best) > 0.5
                found[moved] = np.minimum(found[moved], extra)
                solver.set_limits(at, lower[at], upper[at])
            else:
                solver.fix(at, best[at].round())
    return found
