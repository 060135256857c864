"""Why a program has no solution: a set of its limits that conflict, found by deletion."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cflib.deadline import Deadline
from cflib.program.linear import LinearProgram
from cflib.program.program import Program
from cflib.program.solvers import solve_program

T = TypeVar("T")


def irreducible(items: Sequence[T], can_drop: Callable[[list[T]], bool]) -> list[T]:
    """The items that are left when as many as possible are dropped together. Halving keeps the trials few."""
    dropped: list[T] = []

    def needed(some: Sequence[T]) -> list[T]:
        if not some or can_drop([*dropped, *some]):
            dropped.extend(some)
            return []
        half = len(some) // 2
        return needed(some[:half]) + needed(some[half:]) if half else list(some)

    return needed(items)


def conflict(program: Program, groups: Mapping[T, Sequence[int]], solver: str | None, deadline: Deadline) -> list[T]:
    """Groups of limits that keep an infeasible program so. None can be left out, unless the deadline passes."""
    warm = None if len(program.integer) else LinearProgram(replace(program, cost=0 * program.cost))

    def still_infeasible(names: list[T]) -> bool:
        rest = program.relaxed([limit for name in names for limit in groups[name]])
        if deadline.passed or warm is None:
            return feasibility(rest, solver, deadline) == "infeasible"
        warm.set_limits(np.arange(len(rest.lower)), rest.lower, rest.upper)
        return not warm.solve()

    return irreducible(list(groups), still_infeasible)


def feasibility(program: Program, solver: str | None, deadline: Deadline) -> str:
    """The status of a solve that ignores the objective."""
    return solve_program(replace(program, cost=0 * program.cost), solver, deadline).status
