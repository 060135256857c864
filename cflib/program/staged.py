"""Solve a large mixed-integer program in stages: relax it, round that, fix what the cost rules out, and branch.

HiGHS takes no cutoff, and cuts at the root for seconds before it looks for a solution. Only then can it fix columns.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cflib.deadline import Deadline
from cflib.program.fixing import WHOLE, penalties
from cflib.program.program import Program, no_indices
from cflib.program.solvers import INFEASIBLE, Settings, Solution, solve_program, solver_name
from cflib.types import Floats

LARGE = 500  # integer columns
_CORE = 150  # the integer columns that are cheapest to move
_WINDOW, _STRIDE = 12, 8  # periods
_HEURISTIC_SHARE = 0.3  # of the time; the nodes usually end a heuristic first, which keeps results repeatable
_HEURISTIC_NODES = 100
_HEURISTIC_GAP = 1e-5
_ROUGH_NODES = 50


def solve_in_stages(
    program: Program,
    solver: str | None,
    deadline: Deadline,
    periods: np.ndarray | None = None,
    prove: bool = True,
    **options: Any,
) -> Solution:
    """As `solve_program`, which it calls at once unless the model is large and the solver is HiGHS.

    With the `periods` of its first columns, a solution is also improved a few periods at a time. Unless it has to
    `prove`, it stops before the last stage.
    """
    settings = Settings(**options)
    undecided = (program.lower < program.upper)[program.integer].sum()
    if len(program.integer) > LARGE and undecided > _CORE and solver_name(solver) == "highs":
        relaxed = solve_program(replace(program, integer=no_indices()), solver, deadline, progress=settings.progress)
        if relaxed.status == "infeasible" or relaxed.bound > settings.cutoff:
            return INFEASIBLE
        if relaxed.status == "optimal" and (found := _Stages(program, relaxed, deadline, options).run(periods, prove)):
            return found
    return (solve_program if prove else solve_roughly)(program, solver, deadline, **options)


def solve_roughly(program: Program, solver: str | None, deadline: Deadline, **options: Any) -> Solution:
    """Look briefly for a good solution of a program in which most columns are fixed."""
    if (program.lower > program.upper).any():
        return INFEASIBLE
    lower, upper = program.lower[: program.columns], program.upper[: program.columns]
    free, values = np.flatnonzero(lower < upper), np.where(lower < upper, 0.0, lower)
    core = program.part(free, program.restrictive_rows(), values)
    core = replace(core, integer=np.flatnonzero(np.isin(free, program.integer)))
    hints = {"rough": True, "nodes": _ROUGH_NODES, "tolerance": 1e-7, "start": None}
    found = solve_program(core if len(free) else program, solver, deadline, **options | hints)
    if found.values is None or not len(free):
        return found
    values[free] = found.values
    return replace(found, values=values, duals=None)


class _Stages:
    def __init__(self, program: Program, relaxed: Solution, deadline: Deadline, options: dict[str, Any]) -> None:
        assert relaxed.values is not None and relaxed.duals is not None
        self._program = program
        self._deadline = deadline
        self._settings = Settings(**options)
        self._options = {name: value for name, value in options.items() if name != "start"}
        self._bound, self._values, self._duals = relaxed.bound, relaxed.values, relaxed.duals
        self._whole = relaxed.values.round()
        start = self._settings.start
        cost = None if start is None else program.offset + float(program.cost @ start)
        self._best = Solution("stopped", cost, values=start)

    @property
    def _cutoff(self) -> float:
        return min(_cost(self._best), self._settings.cutoff)

    @property
    def _settled(self) -> bool:
        cost, settings = _cost(self._best), self._settings
        within = max(settings.gap * abs(cost), settings.absolute_gap)
        return cost - self._bound <= within < math.inf or cost <= settings.target

    def run(self, periods: np.ndarray | None, prove: bool) -> Solution | None:
        """None if the stages lead nowhere."""
        integer, started = self._program.integer, self._settings.start is not None
        if not started:
            self._improve(integer[np.abs(self._values - self._whole)[integer] < WHOLE], self._whole)
        if periods is not None:
            self._sweep(periods)
        if self._cutoff == math.inf:
            return None
        dear, cutoff = self._penalties(), self._cutoff
        if self._best.values is not None and (dear < np.inf).sum() > 1.5 * _CORE and periods is None and not started:
            self._improve(self._as_relaxed(integer[np.argsort(dear)[_CORE:]]), self._whole)
            dear = self._penalties() if self._cutoff < cutoff and prove else dear
        if self._settled:
            return replace(self._best, status="optimal", bound=self._bound)
        if not prove:
            return replace(self._best, status="stopped", bound=self._bound)
        return self._branch(self._as_relaxed(integer[dear == np.inf]))

    def _penalties(self) -> Floats:
        program, room = self._program, self._cutoff - self._bound
        found = (
            0 * self._values if self._settled else penalties(program, self._values, self._duals, room, self._deadline)
        )
        return found[program.integer]

    def _as_relaxed(self, columns: np.ndarray) -> np.ndarray:
        """Those on which the best solution agrees with the relaxation."""
        values = self._best.values
        return columns if values is None else columns[values[columns] == self._whole[columns]]

    def _improve(self, kept: np.ndarray, values: Floats) -> None:
        """Look for a better solution among those with these values in some columns."""
        settings, program = self._settings, self._program
        if self._settled:
            return
        close = _HEURISTIC_GAP * abs(self._bound - program.offset) if settings.target == -math.inf else 0.0
        hints: dict[str, Any] = {
            "gap": settings.gap / 8,
            "absolute_gap": max(settings.absolute_gap / 4, close),
            "cutoff": math.inf,
        }
        hints |= {
            "start": self._best.values,
            "nodes": min(settings.nodes, _HEURISTIC_NODES),
            "branch_early": False,
            "progress": False,
        }
        near, deadline = program.bounded(kept, values[kept], values[kept]), self._deadline.share(_HEURISTIC_SHARE)
        self._best = min(self._best, solve_program(near, "highs", deadline, **self._options | hints), key=_cost)

    def _sweep(self, periods: np.ndarray) -> None:
        """Keep all but a window as in the best solution: through the horizon, and again if that gains."""
        integer = self._program.integer[self._program.integer < len(periods)]
        for first in (0, -_STRIDE // 2):
            before = _cost(self._best)
            for start in range(first, periods.max() + 1 - _WINDOW + _STRIDE, _STRIDE):
                outside = (periods[integer] < start) | (periods[integer] >= start + _WINDOW)
                if self._best.values is not None and outside.any():
                    self._improve(integer[outside], self._best.values)
            if _cost(self._best) == before:
                return

    def _branch(self, fixed: np.ndarray) -> Solution | None:
        best, cutoff, whole = self._best, self._cutoff, self._whole[fixed]
        start = None if self._settings.branch_early and _cost(best) > cutoff else best.values
        found = solve_program(
            self._program.bounded(fixed, whole, whole), "highs", self._deadline, **self._options, start=start
        )
        if found.status == "infeasible":
            return found if _cost(best) > cutoff else None
        return replace(
            min(found, best, key=_cost), status=found.status, bound=min(max(found.bound, self._bound), cutoff)
        )


def _cost(solution: Solution) -> float:
    return math.inf if solution.objective is None else solution.objective
