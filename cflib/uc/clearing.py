"""Solves of the whole market: free, with a question enforced, or with the question made to fail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.errors import CflibError, OutOfTime
from cflib.solvers import Program, solve_program
from cflib.uc.dispatch import NOISE_MW
from cflib.uc.matrices import Matrices, Requirement, bounded, failing, meeting
from cflib.uc.schedule import Dispatch, Schedule

GAP = 1e-9  # a solver's default, 1e-4, is larger than the cost differences being explained


def cost_tolerance(cost: float) -> float:
    """Costs that differ by no more than this many $ are equal."""
    return 1e-6 + GAP * abs(cost)


@dataclass(frozen=True, eq=False)
class Clearing:
    """Each solve returns the cheapest dispatch, or None if there is none that costs less than `below`."""

    matrices: Matrices
    solver: str | None
    deadline: Deadline
    requirements: tuple[Requirement, ...] = ()
    rough: bool = False  # whether a solution below `below` exists is still exact, but it need not be the cheapest
    restricted: Program | None = None  # to solve in place of the whole market

    @property
    def program(self) -> Program:
        return self.restricted or self.matrices.program

    def _at(self, demand: Floats) -> Program:
        return bounded(self.program, self.matrices.demand, demand, demand)

    def met_by(self, dispatch: Dispatch) -> bool:
        return all(need.shortfall(dispatch.values) <= NOISE_MW for need in self.requirements)

    def failed_by(self, dispatch: Dispatch) -> bool:
        return any(need.shortfall(dispatch.values) >= need.step - NOISE_MW for need in self.requirements)

    def reply(self, demand: Floats, cost: float, lead: float) -> Dispatch | None:
        """The market's objection to a solution of this cost: a cheaper one, or a failing one within the lead."""
        below = cost - cost_tolerance(cost) / 2
        # Where only commitments are asked for, a cheaper schedule that also meets the question is no objection.
        on_commitment = all(need.column in self.matrices.on for need in self.requirements)
        reply = None if on_commitment else self.free(demand, below)
        return self.failing(demand, below + lead) if reply is None and (on_commitment or lead) else reply

    def free(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        values = self._solve(self._at(demand), below)
        return None if values is None else self._exact(values, demand, (), below)

    def meeting(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        values = self._solve(meeting(self._at(demand), self.requirements), below)
        return None if values is None else self._exact(values, demand, self.requirements, below)

    def failing(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        """The schedule of the result carries the opposite of the requirement that it fails."""
        values = self._solve(failing(self._at(demand), self.requirements), below)
        if values is None:
            return None
        failed = max(self.requirements, key=lambda need: need.shortfall(values) / need.step)
        return self._exact(values, demand, (failed.opposite(),), below)

    def _solve(self, program: Program, below: float) -> Floats | None:
        settings = {"gap": 2e-4 if self.rough else GAP}
        if below < math.inf:  # counted from there, any relative gap below 1 settles the sign
            program, tolerance = replace(program, offset=program.offset - below), cost_tolerance(below)
            settings = {"gap": 0.1 if self.rough else GAP, "absolute_gap": tolerance / 4, "cutoff": 100 * tolerance}
        solution = solve_program(program, self.solver, self.deadline, tolerance=1e-7, heuristics=False, **settings)
        if solution.status != "stopped":
            return None if solution.values is None else solution.values[: len(self.matrices.program.cost)]
        if self.deadline.remaining < 1:
            raise OutOfTime("The time limit ran out while the market was solved.")
        raise CflibError("The solver gave up on the market. Try another, such as solver='scip'.")

    def _exact(self, values: Floats, demand: Floats, needs: tuple[Requirement, ...], below: float) -> Dispatch | None:
        """Dispatch the commitment again as an LP, so that the integrality tolerance does not blur its cost."""
        schedule = Schedule(self.matrices, values[self.matrices.on], needs)
        dispatch = schedule.dispatch(demand)
        if dispatch is None:  # it fits only within that tolerance, as it would in the user's own solver
            output = np.clip(values[self.matrices.output], schedule.problem.lower, schedule.problem.upper)
            cost = float(self.matrices.program.cost @ values)
            dispatch = Dispatch(schedule, cost, output, 0 * demand, 0 * schedule.problem.ramps.limit)
        return dispatch if dispatch.cost < below else None
