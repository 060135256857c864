"""A schedule is the program with its discrete columns fixed. What is left is its dispatch: a linear program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from cflib.program.clearing import NOISE_MW, Optimum, Requirements, meeting
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program
from cflib.types import Floats

_INSIDE = 1e-5  # MW kept from the edge of what a schedule can meet


@dataclass(frozen=True, eq=False)
class DispatchProblem:
    """A linear program whose last columns are inputs. Its least cost is a convex function of their values.

    It keeps its solver warm from one value to the next.
    """

    program: Program
    inputs: int  # how many
    verify: Callable[[Floats], None]  # raises if a solution breaks a row that the market leaves out

    @cached_property
    def input_columns(self) -> np.ndarray:
        return np.arange(self.program.columns - self.inputs, self.program.columns)

    def part(self, columns: np.ndarray, rows: np.ndarray, rest: Floats) -> DispatchProblem:
        """Over some columns, in order, and some rows. The other columns keep their values in `rest`."""

        def verify(solution: Floats) -> None:
            whole = rest.copy()
            whole[columns] = solution
            self.verify(whole)

        inputs = int((columns >= self.program.columns - self.inputs).sum())
        return DispatchProblem(self.program.part(columns, rows, rest), inputs, verify)

    def cheapest(self, values: Floats) -> tuple[float, Floats, Floats] | None:
        """The cost, the solution and the duals of the limits. None if the inputs cannot be met."""
        self._for_cost.fix(self.input_columns, values)
        if not self._for_cost.solve():
            return None
        solution, duals = self._for_cost.solution()
        self.verify(solution[: self.program.columns])
        return self._for_cost.objective, solution[: self.program.columns], duals

    def imbalance(self, values: Floats) -> tuple[float, Floats]:
        """The l1 distance to the nearest values that can be met, and a subgradient. Infinite if none can."""
        links = self.program.columns + 2 * self.inputs + self.program.matrix.shape[0] + np.arange(self.inputs)
        self._for_imbalance.fix(links, values)
        if not self._for_imbalance.solve():
            return np.inf, 0 * values
        return self._for_imbalance.objective, self._for_imbalance.solution()[1][links]

    @cached_property
    def _for_cost(self) -> LinearProgram:
        return LinearProgram(self.program)

    @cached_property
    def _for_imbalance(self) -> LinearProgram:
        ones = np.ones(self.inputs)
        return LinearProgram(self.program.nearest(self.input_columns, 0 * ones, ones, np.inf * ones, np.inf * ones))


@dataclass(frozen=True, eq=False)
class Dispatch(Optimum):
    """A schedule's cheapest solution for some values of the inputs."""

    schedule: Schedule
    slopes: Floats  # a subgradient of the cost, by input
    duals: Floats  # by row of `Schedules.rows`


class Schedules:
    """Makes the schedules of one market. Each row is sorted once, by how many columns a schedule leaves free in it."""

    def __init__(self, market: ParametricProgram) -> None:
        self.market, program = market, market.opened
        rest = sp.csr_array(program.matrix * ~np.isin(range(program.columns), market.discrete))
        rest.eliminate_zeros()
        free, moved = np.diff(rest.indptr), np.diff(market.shift.indptr) > 0
        self._on_discrete = program.matrix[:, market.discrete]
        self._decided, self._bounds = np.flatnonzero(free == 0), np.flatnonzero((free == 1) & ~moved)
        self._bounded = rest[self._bounds]
        self.rows = np.flatnonzero((free > 1) | moved)  # those of the dispatch
        self._matrix, self._steady = rest[self.rows], np.flatnonzero(~moved[self.rows])
        self._steady_matrix, self._rounds = self._matrix[self._steady], int(market.column_periods.max()) + 2

    def of(self, solution: Floats, needs: Requirements = ()) -> Schedule:
        """The schedule of a solution, held to some requirements."""
        return self.make(solution[self.market.discrete].round() + 0.0, needs)

    def make(self, fixed: Floats, needs: Requirements) -> Schedule:
        return Schedule(self, fixed, needs)

    def bounds(self, fixed: Floats, needs: Requirements) -> tuple[Floats, Floats]:
        """The limits of the opened market once the discrete columns are fixed, with rows of one column as bounds."""
        market, program = self.market, meeting(self.market.opened, needs).bounded(self.market.discrete, fixed, fixed)
        lower, upper, taken = program.lower, program.upper, self._on_discrete @ fixed
        lower[program.columns :] -= taken
        upper[program.columns :] -= taken
        limits = market.opened.columns + self._bounds
        ends = np.sort([lower[limits] / self._bounded.data, upper[limits] / self._bounded.data], axis=0)
        np.maximum.at(lower, self._bounded.indices, ends[0])
        np.minimum.at(upper, self._bounded.indices, ends[1])
        return lower, upper

    def dispatch_program(self, fixed: Floats, needs: Requirements) -> tuple[Program, bool]:
        """Over all columns of the opened market and over `rows`; and whether no rule forbids the schedule outright."""
        (lower, upper), opened = self.bounds(fixed, needs), self.market.opened
        split, decided = opened.columns, opened.columns + self._decided
        steady = np.r_[:split, split + self.rows[self._steady]]
        implied = Program(opened.cost, self._steady_matrix, lower[steady], upper[steady]).tightened(self._rounds)
        low, high = implied.lower[:split], implied.upper[:split]
        possible = (low <= high + NOISE_MW).all() and (lower[decided] <= NOISE_MW).all()
        possible = possible and (upper[decided] >= -NOISE_MW).all()
        limits = (
            np.r_[low, lower[split + self.rows]],
            np.r_[np.where(high > low + 1e-9, high, low), upper[split + self.rows]],
        )
        return Program(opened.cost, self._matrix, *limits, offset=opened.offset), bool(possible)


class Schedule:
    """Values of the discrete columns, perhaps with requirements on the others. No rule forbids a `possible` one."""

    def __init__(self, schedules: Schedules, fixed: Floats, needs: Requirements) -> None:
        self.market, self.fixed = schedules.market, fixed
        self.needs = tuple(need for need in needs if need.step < 1)
        self.program, self.possible = schedules.dispatch_program(fixed, needs)

    @cached_property
    def columns(self) -> np.ndarray:
        """Those of the opened market that are free in `problem`."""
        return np.flatnonzero((self.program.lower < self.program.upper)[: self.program.columns])

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.program.restrictive_rows()

    @cached_property
    def problem(self) -> DispatchProblem:
        whole = DispatchProblem(self.program, len(self.market.keys), self.market.verify)
        return whole.part(self.columns, self._rows, self.program.lower[: self.program.columns])

    def dispatch(self, values: Floats) -> Dispatch | None:
        """None if the schedule cannot meet these inputs."""
        found = self.problem.cheapest(values) if self.possible else None
        if found is None:
            return None
        (cost, free, duals), (rows, columns) = found, self.program.matrix.shape
        solution, by_row = self.program.lower[:columns].copy(), np.zeros(rows)
        solution[self.columns], by_row[self._rows] = free, duals[len(free) :]
        return Dispatch(cost, solution, self, duals[self.problem.input_columns], by_row)

    def reach(self, start: Floats, step: Floats, length: float) -> float:
        """How many steps it can follow, up to the length. By Newton's method, as its imbalance is convex."""
        while length > 0 and self.dispatch(start + length * step) is None:
            missed, slope = self.problem.imbalance(start + length * step)
            rate = float(slope @ step)
            length = length - (missed + _INSIDE) / rate if rate > 0 and missed < np.inf else 0.0
        return max(length, 0.0)

    def as_dispatched(self, solution: Floats) -> Dispatch:
        """Its dispatch at a solver's solution. One that fits only within the solver's tolerance stands as it is."""
        program, inputs = self.program, self.market.input_columns
        if dispatch := self.dispatch(solution[inputs]):
            return dispatch
        within = np.clip(solution, program.lower[: len(solution)], program.upper[: len(solution)])
        cost = program.offset + float(program.cost @ solution)
        return Dispatch(cost, within, self, np.zeros(len(inputs)), np.zeros(program.matrix.shape[0]))
