"""A question in its program. With integer columns, each asked quantity needs a column: it gets one after all others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.program.parametric import Asked, Labels, ParametricProgram, Rows
from cflib.program.program import Program, selection
from cflib.types import Floats

_WHOLE = 1e-9


def asking(program: ParametricProgram, rows: sp.sparray | Floats, floors: Floats) -> ParametricProgram:
    """The program with the question `rows @ x >= floors`. It must have no rows that are left out."""
    if not len(floors):
        return program
    matrix = sp.csr_array(rows, dtype=float, copy=True)
    matrix.eliminate_zeros()
    if not len(program.integer):
        return replace(program, asked=Asked.of(program, matrix.toarray(), floors))

    is_single = np.diff(matrix.indptr) == 1
    singles, sums = matrix[is_single], matrix[~is_single]
    count = sums.shape[0]
    columns, coefficients = np.zeros(len(floors), int), np.ones(len(floors))
    columns[is_single], coefficients[is_single] = singles.indices, singles.data
    columns[~is_single] = program.columns + np.arange(count)
    if count:
        periods = [program.labels.period[sums[[at]].indices].max(initial=0) for at in range(count)]
        labels = Labels.of("asked_sum", [str(at) for at in np.flatnonzero(~is_single)], periods)
        program = with_quantities(program, labels, sums, sp.csr_array((count, len(program.keys))), np.zeros(count))

    levels = np.asarray(floors, float) / np.abs(coefficients)
    levels = np.where(np.isin(columns, program.discrete), np.ceil(levels - _WHOLE), levels)
    signs = selection(columns, program.columns, np.sign(coefficients))
    return replace(program, asked=Asked.of(program, signs.toarray(), levels))


def with_quantities(
    program: ParametricProgram, labels: Labels, matrix: sp.csr_array, shift: sp.csr_array, constant: Floats
) -> ParametricProgram:
    """With columns that equal `matrix @ x + shift @ change + constant`, bounded as far as the others' bounds imply."""
    count, split = len(constant), program.columns
    matrix.eliminate_zeros()
    least, most = Program(program.cost, matrix, program.lower, program.upper).row_ranges()
    slack = np.where(np.diff(shift.indptr) > 0, np.inf, 0.0)
    no_entries = sp.csr_array((program.matrix.shape[0], count))
    wider = program.with_columns(no_entries, 0.0, least + constant - slack, most + constant + slack)
    program = replace(
        program,
        cost=wider.cost,
        matrix=wider.matrix,
        lower=wider.lower,
        upper=wider.upper,
        cost_shift=sp.vstack([program.cost_shift, sp.csr_array((count, len(program.keys)))], format="csr"),
        labels=Labels.joined(program.labels.take(slice(split)), labels, program.labels.take(slice(split, None))),
    )
    row_labels = labels._replace(rule=np.full(count, "asked", object))
    return program.constrained(Rows(row_labels, sp.hstack([matrix, -sp.eye_array(count)]), -constant, -constant, shift))


def with_asked_columns(program: ParametricProgram, solution: Floats) -> Floats:
    """A solution of the same market under any other question, as one of `program.opened` at its base values."""
    rows = program.where("asked")
    x = np.r_[solution[: program.columns - len(rows)], np.zeros(len(rows))]
    x[program.columns - len(rows) :] = program.matrix[rows - program.columns] @ x - program.lower[rows]
    return np.r_[x, program.base]
