"""Tiny parametric programs that are no grids, and their nearest explanations by enumeration of the active sets."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.errors import Unbounded
from cflib.methods.problem import Problem
from cflib.program.inputs import Inputs
from cflib.program.lazy import solver_for
from cflib.program.linear import LinearProgram
from cflib.program.parametric import Asked, Columns, Labels, Rows, unconstrained


def random_problem(random, moves, quadratic=False, conditions=1, strict=False):
    """`moves` has "side", "cost" or "both" for each input. Small whole numbers make ties and degenerate vertices.

    Most thresholds are the asked quantity's value under other inputs, so they lie on limits and peaks.
    """
    while True:
        lp = _random_program(random, moves, quadratic)
        count = len(moves)
        lower, upper = (lp.base + way * random.choice([0, 3, 20, np.inf, np.inf], count) for way in (-1, 1))
        inputs = Inputs(lp.keys, lp.base, lower, upper, random.choice([1, 1, 0.5, 3], count))
        rows = _sparse(random, conditions, lp.columns, 0.5)
        elsewhere = _optimum(lp.at(inputs.tidy(lp.base + random.integers(-9, 10, count))))
        if elsewhere is None or (factual := _optimum(lp)) is None:
            continue
        rows *= np.where(rows @ (elsewhere[0] - factual[0])[: lp.columns] < 0, -1, 1)[:, None]
        floor = rows @ elsewhere[0][: lp.columns] + random.choice([0, 0, 0, -0.25, -0.25, 1], conditions)
        lp = replace(lp, asked=Asked.of(lp, rows, floor.round(9)))
        problem = problem_of(lp, inputs, strict)
        stays = np.allclose(rows @ elsewhere[0][: lp.columns], rows @ factual[0][: lp.columns])
        if stays and random.random() < 0.7:  # such questions are mostly impossible
            continue
        if not problem.check(inputs.factual).holds and (lower < upper).all():
            return problem


def _sparse(random, height, width, density):
    return random.choice([-2.0, -1, -1, 1, 1, 2], (height, width)) * (random.random((height, width)) < density)


def _limits_around(random, values, kinds):
    """Of each kind: which sides are finite, or "equal"."""
    kinds = random.choice(kinds, len(values))
    below, above = random.choice([0.0, 1, 2, 5], (2, len(values))) * (kinds != "equal")
    lower = np.where(np.isin(kinds, ["upper", "free"]), -np.inf, values - below)
    return lower, np.where(np.isin(kinds, ["lower", "free"]), np.inf, values + above)


def _random_program(random, moves, quadratic):
    width, height, count = random.integers(2, 5), random.integers(1, 5), len(moves)
    matrix, shift = _sparse(random, height, width, 0.6), _sparse(random, height, count, 0.5)
    x = random.integers(-3, 4, width).astype(float)
    column_limits = _limits_around(random, x, ["both"] * 3 + ["lower"] * 3 + ["upper", "free", "free"])
    lower, upper = _limits_around(random, matrix @ x, ["equal"] * 3 + ["lower", "upper"] * 2 + ["both", "free"])
    if random.random() < 0.3:  # a redundant row, which may be so only while no input moves
        matrix, shift = np.vstack([matrix, 2 * matrix[0]]), np.vstack([shift, random.choice([2, 2, 0]) * shift[0]])
        lower, upper = np.append(lower, 2 * lower[0]), np.append(upper, 2 * upper[0])
    cost = random.integers(-4, 5, width) * (random.random(width) < 0.7)
    hessian = random.choice([0.0, 0.5, 2], width) * quadratic
    lp = unconstrained(
        tuple(("parameter", f"p{at}") for at in range(count)),
        random.integers(-5, 6, count).astype(float),
        Columns(Labels.of("variable", [f"x{at}" for at in range(width)]), *column_limits, cost),
        cost_shift=sp.csr_array(_sparse(random, width, count, 0.5) * [move != "side" for move in moves]),
        hessian=hessian if hessian.any() else None,
    )
    labels = Labels.of("constraint", [f"c{at}" for at in range(len(matrix))])
    return lp.constrained(Rows(labels, matrix, lower, upper, shift * [move != "cost" for move in moves]))


class Verdict(NamedTuple):
    holds: bool
    solution: np.ndarray | None = None
    on_border: bool = False


def problem_of(lp, inputs, strict=False, seconds=60):
    def checker(moved, known):
        return _check(lp.at(inputs.values(moved)), strict)

    return Problem(lambda keys: lp, checker, inputs, Deadline(seconds), strict=strict)


def _optimum(lp):
    solver = solver_for(lp)
    try:
        return solver.solution() if solver.solve() else None
    except Unbounded:
        return None


def _check(lp, strict):
    optimum = _optimum(lp)
    if optimum is None:
        return Verdict(False)
    (values, duals), (rows, floor, *_) = optimum, lp.asked
    held = np.abs(duals) > 1e-7
    held[: lp.columns] |= False if lp.hessian is None else lp.hessian > 0
    optima = LinearProgram(lp)
    optima.fix(np.flatnonzero(held), values[held])
    always = all(optima.minimum(row) >= least - 1e-6 for row, least in zip(rows, floor, strict=True))
    optima.add_rows(rows, floor - 5e-7, floor + np.inf)
    sometimes = always or optima.minimum(0 * lp.cost) == 0
    return Verdict(always if strict else sometimes, values, sometimes)


def nearest(problem):
    """The least distance at which some optimal solution meets the question. Each active set is one linear program.

    Its columns are x, the rises and falls of the inputs, and a multiplier for each side of a limit.
    """
    lp, inputs = problem.program, problem.inputs
    width, count, limits = lp.columns, len(inputs), len(lp.lower)
    normals = np.vstack([np.eye(width), lp.matrix.toarray()])
    shift, cost_shift = np.vstack([np.zeros((width, count)), lp.shift.toarray()]), lp.cost_shift.toarray()
    curvature = np.diag(np.zeros(width) if lp.hessian is None else lp.hessian)
    rows = np.vstack(
        [
            np.hstack([normals, shift, -shift, np.zeros((limits, 2 * limits))]),
            np.hstack([-curvature, -cost_shift, cost_shift, normals.T, -normals.T]),
            np.pad(lp.asked.rows, ((0, 0), (0, 2 * count + 2 * limits))),
        ]
    )
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.addVars(
        rows.shape[1],
        np.r_[np.full(width, -np.inf), np.zeros(2 * count + 2 * limits)],
        np.r_[
            np.full(width, np.inf), inputs.upper - inputs.factual, inputs.factual - inputs.lower, np.zeros(2 * limits)
        ],
    )
    highs.changeColsCost(2 * count, width + np.arange(2 * count), np.tile(inputs.weights, 2))
    ends = np.r_[lp.lower, lp.cost, lp.asked.floor], np.r_[lp.upper, lp.cost, lp.asked.floor + np.inf]
    for row, low, high in zip(rows, *ends, strict=True):
        highs.addRow(low, high, np.count_nonzero(row), row.nonzero()[0], row[row != 0])

    equal, sides = lp.lower == lp.upper, np.r_[lp.lower, lp.upper]
    candidates = np.flatnonzero(np.isfinite(sides) & ~np.tile(equal, 2))
    most = width - (np.linalg.matrix_rank(normals[equal]) if equal.any() else 0)
    least = math.inf
    for active in itertools.chain.from_iterable(itertools.combinations(candidates, size) for size in range(most + 1)):
        binds = np.tile(equal, 2) | np.isin(range(2 * limits), active)
        lower, upper = np.where(binds[limits:], lp.upper, lp.lower), np.where(binds[:limits], lp.lower, lp.upper)
        if (lower <= upper).all():
            highs.changeRowsBounds(limits, np.arange(limits), lower, upper)
            multipliers = width + 2 * count + np.arange(2 * limits)
            highs.changeColsBounds(2 * limits, multipliers, np.zeros(2 * limits), np.where(binds, np.inf, 0.0))
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                least = min(least, highs.getObjectiveValue())
    return least
