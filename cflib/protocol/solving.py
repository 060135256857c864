"""What passes between a market and the solves of its program."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from cflib.deadline import Deadline
from cflib.program.duals import Solved
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats


@dataclass(frozen=True)
class SolveOptions:
    """The solver and the gap are for programs with integer columns. Others are solved exactly, by HiGHS or PIQP."""

    solver: str | None = None
    deadline: Deadline = field(default_factory=Deadline)
    gap: float = 0.0


class Structure(NamedTuple):
    """Of a market's program. It decides the back end and the methods."""

    integer: bool = False
    quadratic: bool = False
    size: int = 0  # about its rows times its columns; a tiny continuous one is searched without compiled code


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of a market's program, in working units."""

    program: ParametricProgram
    values: Floats  # by column first; without integer columns, those of the rows follow
    cost: float  # the program's objective, which is minimised
    gap: float = 0.0
    optimum: Solved | None = None  # without integer columns: the market's own optimum, whose duals are its prices
