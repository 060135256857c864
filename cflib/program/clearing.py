"""Solves of a market with integer columns: free, with the question enforced, or with the question made to fail."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.errors import OutOfTime, SolverFailed
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.program import Program, selection
from cflib.program.solvers import Solution, solve_program
from cflib.program.staged import LARGE, solve_in_stages, solve_roughly
from cflib.types import Floats

GAP = 1e-9  # a solver's default, 1e-4, is larger than the cost differences being explained
NOISE_MW = 1e-7
_MOST_STARTS = 3
_HUGE = 3000  # integer columns
RESOLUTION_MW = 0.01  # a tie counts only if it moves a quantity this far to the wrong side of its threshold


def cost_tolerance(cost: float) -> float:
    """Costs that differ by no more than this many $ are equal."""
    return 1e-6 + GAP * abs(cost)


def relative_gap(cost: float, bound: float) -> float:
    """0 if the two are equal within the tolerance."""
    return 0.0 if cost - bound <= 2 * cost_tolerance(cost) else (cost - bound) / max(abs(cost), 1e-9)


class Requirement(NamedTuple):
    """One row of a question: `sign * x[column] >= sign * level`. It fails from `step` beyond the level."""

    column: int
    sign: float
    level: float
    step: float

    def shortfall(self, solution: Floats) -> float:
        return float(self.sign * (self.level - solution[self.column]))

    def opposite(self) -> Requirement:
        return Requirement(self.column, -self.sign, self.level - self.sign * self.step, self.step)


Requirements = tuple[Requirement, ...]


def requirements(market: ParametricProgram) -> Requirements:
    """The question of a market with integer columns, which gives every asked quantity a column of its own."""
    rows, columns = np.nonzero(market.asked.rows)
    signs, steps = market.asked.rows[rows, columns], np.where(np.isin(columns, market.discrete), 1.0, RESOLUTION_MW)
    parts = columns, signs, signs * market.asked.floor, steps
    return tuple(Requirement(*need) for need in zip(*(part.tolist() for part in parts), strict=True))


def meeting(program: Program, needs: Iterable[Requirement]) -> Program:
    """The program with every requirement enforced."""
    low, high = program.lower.copy(), program.upper.copy()
    for need in needs:
        if need.sign > 0:
            low[need.column] = max(low[need.column], need.level)
        else:
            high[need.column] = min(high[need.column], need.level)
    return replace(program, lower=low, upper=high)


def failing(program: Program, needs: Requirements) -> Program | None:
    """The program with at least one requirement failed. Further binary columns choose which.

    None if that cannot be stated, because nothing bounds an asked column.
    """
    opposites = [need.opposite() for need in needs]
    if len(opposites) == 1:
        return meeting(program, opposites)
    (columns, signs, levels, _), count = map(np.array, zip(*opposites, strict=True)), len(opposites)
    implied = program if np.isfinite([program.lower[columns], program.upper[columns]]).all() else program.tightened(3)
    floors = np.minimum(signs * implied.lower[columns], signs * implied.upper[columns])
    if np.isinf(floors).any():
        return None
    program = program.with_columns(sp.csr_array((program.matrix.shape[0], count)), 0.0, 0.0, 1.0, integer=True)
    chosen = selection(range(program.columns - count, program.columns), program.columns)
    rows = selection(columns, program.columns, signs) + chosen * (floors - signs * levels)[:, None]
    return program.with_rows(rows, floors, np.inf).with_rows([chosen.sum(axis=0)], 1.0, np.inf)


@dataclass(frozen=True, eq=False)
class Optimum:
    cost: float
    solution: Floats  # by column of the opened program
    bound: float = field(default=-math.inf, kw_only=True)  # no solution of that solve costs less


Effort = Literal["exact", "heuristic", "rough"]
S = TypeVar("S", bound=Optimum)


@dataclass(frozen=True, eq=False)
class Clearing(Generic[S]):
    """Each solve takes the values of the inputs, and returns the cheapest solution: None if none is `below` a cost."""

    market: ParametricProgram
    solver: str | None
    deadline: Deadline
    rough: bool = False  # whether a solution below `below` exists is still exact, but it need not be the cheapest
    restricted: Program | None = None  # to solve in place of the whole opened market
    gap: float = 0.0  # the relative gap at which a solve may stop
    enough: float = -math.inf  # with a `below`, the first solution that costs no more than this will do
    nodes: int | None = None  # after so many, the best solution so far will do, or none
    effort: Effort = "exact"  # with less, a solve may miss the cheapest solution, or find none
    starts: Sequence[Floats] = ()  # on a large market, a solve begins with the best of the first few of these
    best_effort: bool = False  # at the deadline, the best solution so far will do
    progress: bool = False

    @cached_property
    def needs(self) -> Requirements:
        return requirements(self.market)

    @property
    def program(self) -> Program:
        return self.restricted or self.market.opened

    def at(self, values: Floats) -> Program:
        market, program = self.market, self.program.bounded(self.market.input_columns, values, values)
        if not market.cost_shift.nnz:
            return program
        return replace(program, cost=np.r_[market.cost + market.cost_shift @ (values - market.base), 0 * values])

    def met_by(self, found: Optimum) -> bool:
        return all(need.shortfall(found.solution) <= NOISE_MW for need in self.needs)

    def failed_by(self, found: Optimum) -> bool:
        return any(need.shortfall(found.solution) >= need.step - NOISE_MW for need in self.needs)

    def reply(self, values: Floats, cost: float, lead: float) -> S | None:
        """Solve the follower's problem: a solution that is cheaper, or one within the lead that fails the question."""
        below = cost - cost_tolerance(cost) / 2
        # Where only commitments are asked for, a cheaper schedule that also meets the question refutes nothing.
        on_commitment = all(need.step == 1 for need in self.needs)
        reply = None if on_commitment else self.free(values, below)
        return self.failing(values, below + lead) if reply is None and (on_commitment or lead) else reply

    def free(self, values: Floats, below: float = math.inf) -> S | None:
        return self._cheapest(self.at(values), values, below, lambda _: ())

    def meeting(self, values: Floats, below: float = math.inf) -> S | None:
        return self._cheapest(meeting(self.at(values), self.needs), values, below, lambda _: self.needs)

    def failing(self, values: Floats, below: float = math.inf) -> S | None:
        def held_to(solution: Floats) -> Requirements:
            return (max(self.needs, key=lambda need: need.shortfall(solution) / need.step).opposite(),)

        program = self.at(values)
        together = failing(program, self.needs)
        best = None
        for each in [together] if together else [meeting(program, [need.opposite()]) for need in self.needs]:
            best = self._cheapest(each, values, best.cost if best else below, held_to) or best
        return best

    def fixing(self, columns: np.ndarray, solution: Floats) -> Self:
        """The market with these columns as in a solution, where that gives them. It is solved without a gap."""
        known = columns[~np.isnan(solution[columns])]
        fixed = solution[known].round()
        return replace(self, gap=0.0, restricted=self.program.bounded(known, fixed, fixed))

    def _cheapest(
        self, program: Program, values: Floats, below: float, needs: Callable[[Floats], Requirements]
    ) -> S | None:
        solved = self._solve(program, below)
        if solved.values is None:
            return None
        solution = solved.values[: self.program.columns]
        solution[self.market.discrete] = np.round(solution[self.market.discrete])
        found = self.dispatched(solution, values, needs(solution))
        if found.cost >= below:
            return None
        self.market.verify(found.solution)
        return replace(found, bound=min(solved.bound + (below if below < math.inf else 0), found.cost))

    def _solve(self, program: Program, below: float) -> Solution:
        settings: dict[str, Any] = {"gap": max(2e-4 if self.rough else GAP, self.gap)}
        if below < math.inf:  # counted from there, any relative gap below 1 settles the sign
            program, tolerance = replace(program, offset=program.offset - below), cost_tolerance(below)
            slack = max(tolerance / 4, self.gap * abs(below))
            settings = {"gap": 0.1 if self.rough else GAP, "absolute_gap": slack, "cutoff": 100 * tolerance}
            settings["target"] = self.enough - below
        # Heuristics slow the proof, but without them a market that cannot be proved may get no good solution.
        settings |= {
            "tolerance": 1e-7,
            "heuristics": self.gap > 0 or len(program.integer) > _HUGE,
            "progress": self.progress,
        }
        settings |= {"nodes": self.nodes} if self.nodes else {}
        periods = self.market.column_periods if self.gap and below == math.inf else None
        if start := self._start(program):
            if start.objective is not None and start.objective <= settings.get("target", -math.inf):
                return replace(start, bound=-math.inf)
            settings["start"] = start.values
        if self.effort == "rough":
            found = solve_roughly(program, self.solver, self.deadline, **settings)
        else:
            found = solve_in_stages(program, self.solver, self.deadline, periods, self.effort == "exact", **settings)
        enough = math.inf if self.best_effort else settings.get("target", -math.inf)
        if found.status != "stopped" or (found.objective is not None and found.objective <= enough):
            return found
        if (self.nodes or self.effort != "exact") and not self.deadline.passed:
            return found
        if self.deadline.remaining >= 1:
            raise SolverFailed("The solver gave up on the market. Try another, such as solver='scip'.")
        error = OutOfTime("The time limit ran out while the market was solved.")
        error.gap = None if found.objective is None or below < math.inf else relative_gap(found.objective, found.bound)
        raise error

    def _start(self, program: Program) -> Solution | None:
        """Only the integer columns are taken over. The solver works out the rest, and still has to prove it optimal."""
        integer, found = self.market.integer, []
        for solution in self.starts[:_MOST_STARTS] if len(integer) > LARGE else ():
            fixed = solution[integer].round()
            if np.isfinite(fixed).all():
                each = solve_program(program.bounded(integer, fixed, fixed), self.solver, self.deadline, tolerance=1e-7)
                found += [each] if each.status == "optimal" else []
        return min(found, key=lambda each: each.bound, default=None)

    def dispatched(self, solution: Floats, values: Floats, needs: Requirements) -> S:
        """The schedule dispatched again as an LP, so that the integrality tolerance does not blur its cost.

        If it fits only within that tolerance, it stands, as it would in the user's own solver.
        """
        program, discrete = meeting(self.at(values), needs), self.market.discrete
        exact = LinearProgram(program.bounded(discrete, solution[discrete], solution[discrete]))
        solution = exact.solution()[0][: program.columns] if exact.solve() else solution
        return Optimum(program.offset + float(program.cost @ solution), solution)  # type: ignore[return-value]
