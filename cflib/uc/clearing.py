"""Solves of the whole market: free, with a question enforced, or with the question made to fail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.errors import CflibError, OutOfTime
from cflib.solvers import Program, solve_program
from cflib.uc.matrices import Matrices, Requirement, failing, meeting
from cflib.uc.schedule import NOISE_MW, Dispatch, Schedule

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
    gap: float = GAP

    def met_by(self, dispatch: Dispatch) -> bool:
        return all(need.shortfall(dispatch.values) <= NOISE_MW for need in self.requirements)

    def free(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        values = self._solve(self.matrices.at(demand), below)
        return None if values is None else self._exact(values, demand, (), below)

    def meeting(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        values = self._solve(meeting(self.matrices.at(demand), self.requirements), below)
        return None if values is None else self._exact(values, demand, self.requirements, below)

    def failing(self, demand: Floats, below: float = math.inf) -> Dispatch | None:
        """The schedule of the result carries the opposite of the requirement that it fails."""
        values = self._solve(failing(self.matrices.at(demand), self.requirements), below)
        if values is None:
            return None
        failed = max(self.requirements, key=lambda need: need.shortfall(values) / need.step)
        return self._exact(values, demand, (failed.opposite(),), below)

    def roughly(self, gap: float) -> Clearing:
        return replace(self, gap=gap)

    def _solve(self, program: Program, below: float) -> Floats | None:
        cutoff = below + 1e3 * cost_tolerance(below)  # well clear of the solver's own tolerances
        settings = {"gap": self.gap, "tolerance": 1e-7, "heuristics": False, "cutoff": cutoff}
        solution = solve_program(program, self.solver, self.deadline, **settings)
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
            output = np.clip(values[self.matrices.output], schedule.lower, schedule.upper)
            dispatch = Dispatch(schedule, float(self.matrices.program.cost @ values), output, np.zeros(len(demand)))
        return dispatch if dispatch.cost < below else None
