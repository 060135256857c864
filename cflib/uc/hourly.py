"""The market of a small fleet with its ramps priced rather than kept, which leaves a path through the hours.

That takes milliseconds. It suggests schedules, and it bounds their costs from below.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import highspy
import numpy as np

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.solvers import Program, load_highs
from cflib.uc.dispatch import DispatchProblem
from cflib.uc.matrices import Matrices, Requirement, bounded, meeting
from cflib.uc.paths import Demands, States, cheapest_path
from cflib.uc.schedule import Dispatch, Schedule
from cflib.uc.states import Automata

_KEPT = 1024  # schedules, and solutions

Choices = tuple[tuple[int, int, bool], ...]  # each a unit, an hour, and whether it is on


@dataclass(frozen=True, eq=False)
class Path:
    """A commitment and a demand. An infinite cost says that there is none, and NaN that nothing is known."""

    cost: float
    on: np.ndarray
    demand: Floats


class HourlyMarket:
    """Throughout, `asked` tells the market that has to meet the question from the free one."""

    def __init__(
        self, automata: Automata, matrices: Matrices, requirements: tuple[Requirement, ...], deadline: Deadline
    ) -> None:
        self._automata, self._matrices, self._requirements, self._deadline = automata, matrices, requirements, deadline
        program = _with_fixed_statuses(matrices.program)
        self._programs = {False: program, True: meeting(program, requirements)}
        self._without_ramps = {asked: automata.states(matrices, each) for asked, each in self._programs.items()}
        self._relaxation = load_highs(replace(program, integer=program.integer & False))
        self._schedules, self._solutions = lru_cache(_KEPT)(self._schedule), lru_cache(_KEPT)(self._solution)
        # Guesses from the last solves, which only save work.
        self._prices, self._gaps = np.zeros(len(matrices.demand)), dict.fromkeys(self._programs, 1.0)
        self.usual_toll = float(np.ptp(matrices.bids)) / 2 + 1

    def own(self, on: np.ndarray) -> Schedule:
        """A commitment with the question's requirements on its outputs."""
        return self._schedules(on.tobytes(), True)

    def cheap(self, demand: Floats) -> Dispatch | None:
        """A feasible solution, and the cheapest unless ramps bind. None proves nothing."""
        return self._solutions(demand.tobytes())

    def least_regret(self, demands: Demands, ramps_like: Dispatch, choices: Choices, cutoff: float) -> Path:
        """No way to meet the question costs less, net of what its demand earns. Ramps have the dispatch's prices."""
        return self._path(True, demands, ramps_like, choices, cutoff)

    def _schedule(self, on: bytes, asked: bool) -> Schedule:
        commitment = np.frombuffer(on, bool).reshape(self._matrices.on.shape)
        return Schedule(self._matrices, commitment, self._requirements if asked else ())

    def _solution(self, raw: bytes) -> Dispatch | None:
        demand, best = np.frombuffer(raw).copy(), None
        self._price(demand)
        nothing = np.zeros((len(demand), 2))
        fixed = Demands(demand, demand, demand, 0 * demand, 0.0, nothing + [0, 1], nothing)
        for _ in ("without ramps", "with the prices of those that bind"):
            path = self._path(False, fixed, best, (), math.inf)
            found = self._schedules(path.on.tobytes(), False).dispatch(demand) if path.cost < math.inf else None
            best = min(filter(None, (best, found)), key=lambda each: each.cost, default=None)
            if not best or not best.ramp_prices.any():
                break
        return best

    def _path(self, asked: bool, demands: Demands, like: Dispatch | None, choices: Choices, cutoff: float) -> Path:
        if self._deadline.passed:
            raise OutOfTime("The time limit ran out.")
        states, constant = self._states(asked, like)
        if choices:
            states = states._replace(fixed=states.fixed.copy())
        for unit, hour, on in choices:
            states.fixed[hour, unit, self._automata.on[unit] != on] = np.inf
        cost, excess, path, demand = cheapest_path(states, demands, self._prices, cutoff - constant, self._gaps[asked])
        self._gaps[asked] = excess if 0 < excess < math.inf else self._gaps[asked]
        return Path(cost + constant, self._automata.on[np.arange(path.shape[1]), path].T, demand)

    def _states(self, asked: bool, like: Dispatch | None) -> tuple[States, float]:
        """A row that holds can be added to the cost at any positive price, and that only lowers it."""
        if like is None or not like.ramp_prices.any():
            return self._without_ramps[asked], 0.0
        program, rows = self._programs[asked], like.schedule.problem.ramps.row
        prices = np.zeros(len(program.row_upper))
        prices[rows] = like.ramp_prices
        priced = replace(program, cost=program.cost + prices @ program.matrix)
        return self._automata.states(self._matrices, priced), -float(like.ramp_prices @ program.row_upper[rows])

    def _price(self, demand: Floats) -> None:
        highs, matrices = self._relaxation, self._matrices
        highs.changeColsBounds(len(demand), matrices.demand.astype(np.int32), demand, demand)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self._prices = np.array(highs.getSolution().row_dual)[matrices.row_unit < 0]


def _with_fixed_statuses(program: Program) -> Program:
    """The market, with its rows that fix one column written as bounds too."""
    rows = np.flatnonzero((np.diff(program.matrix.indptr) == 1) & (program.row_lower == program.row_upper))
    single = program.matrix[rows]
    for column, value in zip(single.indices, program.row_upper[rows] / single.data, strict=True):
        program = bounded(program, column, value, value)
    return program


def income(problem: DispatchProblem) -> tuple[Floats, Floats]:
    """Each hour's merit order as levels and costs. It goes on beyond its ends, at the first and the last free bid."""
    order = np.argsort(problem.bids, kind="stable")
    bids, width = problem.bids[order], (problem.upper - problem.lower)[order].T
    first, last = np.where(width > 0, bids, bids[-1]).min(axis=1), np.where(width > 0, bids, bids[0]).max(axis=1)
    levels = np.c_[problem.lower.sum(axis=0) - 1, np.ones(len(width)), width, np.ones(len(width))]
    costs = np.c_[problem.bids @ problem.lower - first, first, width * bids, last]
    return np.ascontiguousarray(levels.cumsum(axis=1)), np.ascontiguousarray(costs.cumsum(axis=1))


def telling_choice(one: np.ndarray, other: np.ndarray) -> tuple[int, int] | None:
    """A unit and an hour in the midst of where two commitments differ most."""
    unit = int((one != other).sum(axis=1).argmax())
    hours = np.flatnonzero(one[unit] != other[unit])
    return (unit, int(hours[len(hours) // 2])) if len(hours) else None
