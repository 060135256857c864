"""The duals of a schedule's dispatch, with its commitments fixed: prices by bus, and the limits that bind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.errors import SolverFailed
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.limits import LINE_ROWS, LimitHours, limit_hours
from cflib.markets.uc.network import Factors, violated_limits
from cflib.program.clearing import Requirements, meeting
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_NOISE_PRICE = 1e-6


class Duals(NamedTuple):
    program: ParametricProgram
    values: Floats  # by limit of the program

    @classmethod
    def of(cls, program: ParametricProgram, solution: Floats, needs: Requirements = ()) -> Duals:
        """Raises `RowsAdded` if the dispatch breaks a row that is left out."""
        fixed = np.round(solution[program.discrete])
        dispatch = LinearProgram(meeting(program, needs).bounded(program.discrete, fixed, fixed))
        if not dispatch.solve():
            raise SolverFailed("The schedule fits only within the solver's tolerance, so it has no prices.")
        values, duals = dispatch.solution()
        program.verify(np.r_[values[: program.columns], program.base])
        return cls(program, duals)

    def prices(self, fleet: Fleet) -> Floats:
        """Buses x hours: what a further MWh withdrawn there costs."""
        network, hours = fleet.network, fleet.hours
        prices = np.tile(self.values[self.program.where("balance")], (len(network.buses) if network else 1, 1))
        lines = self.values[np.isin(self.program.labels.rule, LINE_ROWS)].reshape(-1, hours)
        if network and len(lines):
            prices += Factors.of(network).of_limits(list(violated_limits(network))[: len(lines)]).T @ lines
        return prices / fleet.scale.price / fleet.clock.step_hours + 0.0

    def binding(self) -> LimitHours:
        return limit_hours(self.program, np.flatnonzero(np.abs(self.values) > _NOISE_PRICE))
