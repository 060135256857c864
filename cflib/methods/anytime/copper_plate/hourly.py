"""The market of a small fleet with its ramps priced rather than kept, which leaves a path through the hours.

That takes milliseconds. It suggests schedules, and it bounds their costs from below.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cflib.deadline import Deadline
from cflib.methods.anytime.copper_plate.paths import Demands, States, cheapest_path
from cflib.methods.anytime.copper_plate.states import Automata
from cflib.methods.decomposition.copper_plate import CopperPlate, PlateSchedule, on_plate
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import Search
from cflib.program.clearing import meeting, requirements
from cflib.program.linear import LinearProgram
from cflib.program.program import Program
from cflib.types import Floats

_KEPT = 1024  # schedules, and solutions

Choices = tuple[tuple[int, int, bool], ...]  # each a unit, an hour, and whether it is on


@dataclass(frozen=True, eq=False)
class Path:
    """A commitment and a demand. An infinite cost says that there is none, and NaN that nothing is known."""

    cost: float
    on: np.ndarray
    demand: Floats


def hourly_market(search: Search) -> HourlyMarket | None:
    """None but for a small copper plate whose ramps are so quick that the factual day works without them."""
    plate = search.schedules
    if not isinstance(plate, CopperPlate) or not (automata := Automata.of(plate)):
        return None
    hourly = HourlyMarket(automata, plate, search.problem.deadline)
    return hourly if hourly.cheap(search.space.factual) else None


class HourlyMarket:
    """Throughout, `asked` tells the market that has to meet the question from the free one."""

    def __init__(self, automata: Automata, plate: CopperPlate, deadline: Deadline) -> None:
        self._automata, self._plate, self._needs, self._deadline = automata, plate, requirements(plate.market), deadline
        program = _with_fixed_statuses(plate.market.opened)
        self._programs = {False: program, True: meeting(program, self._needs)}
        self._without_ramps = {asked: automata.states(plate, each) for asked, each in self._programs.items()}
        self._relaxation = LinearProgram(program)
        self._schedules, self._solutions = lru_cache(_KEPT)(self._schedule), lru_cache(_KEPT)(self._solution)
        # Guesses from the last solves, which only save work.
        self._prices, self._gaps = np.zeros(len(plate.market.keys)), dict.fromkeys(self._programs, 1.0)
        self.usual_multiplier = float(np.ptp(plate.bids)) / 2 + 1

    def own(self, on: np.ndarray) -> PlateSchedule:
        """A commitment with the question's requirements on its outputs."""
        return self._schedules(on.tobytes(), True)

    def cheap(self, demand: Floats) -> Dispatch | None:
        """A feasible solution, and the cheapest unless ramps bind. None proves nothing."""
        return self._solutions(demand.tobytes())

    def least_regret(self, demands: Demands, ramps_like: Dispatch, choices: Choices, cutoff: float) -> Path:
        """No way to meet the question costs less, net of what its demand earns. Ramps have the dispatch's prices."""
        return self._path(True, demands, ramps_like, choices, cutoff)

    def _schedule(self, on: bytes, asked: bool) -> PlateSchedule:
        return self._plate.committed(np.frombuffer(on, bool).reshape(self._plate.on.shape), self._needs * asked)

    def _solution(self, raw: bytes) -> Dispatch | None:
        demand, best = np.frombuffer(raw).copy(), None
        self._price(demand)
        nothing = np.zeros((len(demand), 2))
        fixed = Demands(demand, demand, demand, 0 * demand, 0.0, nothing + [0, 1], nothing)
        for _ in ("without ramps", "with the prices of those that bind"):
            path = self._path(False, fixed, best, (), math.inf)
            found = self._schedules(path.on.tobytes(), False).dispatch(demand) if path.cost < math.inf else None
            best = min(filter(None, (best, found)), key=lambda each: each.cost, default=None)
            if not best or not ramps_bind(best):
                break
        return best

    def _path(self, asked: bool, demands: Demands, like: Dispatch | None, choices: Choices, cutoff: float) -> Path:
        self._deadline.raise_if_passed()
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
        if like is None or not ramps_bind(like):
            return self._without_ramps[asked], 0.0
        program, plate = self._programs[asked], self._plate
        prices, rows = np.zeros(program.matrix.shape[0]), plate.rows[plate.ramp_rows]
        prices[rows] = np.maximum(-like.duals[plate.ramp_rows], 0)
        priced = replace(program, cost=program.cost + prices @ program.matrix)
        return self._automata.states(plate, priced), -float(prices[rows] @ program.row_upper[rows])

    def _price(self, demand: Floats) -> None:
        inputs = self._plate.market.input_columns
        self._relaxation.fix(inputs, demand)
        if self._relaxation.solve():
            self._prices = self._relaxation.solution()[1][inputs]


def ramps_bind(dispatch: Dispatch) -> bool:
    return bool((dispatch.duals[on_plate(dispatch).plate.ramp_rows] < 0).any())


def _with_fixed_statuses(program: Program) -> Program:
    """The market, with its rows that fix one column written as bounds too."""
    rows = np.flatnonzero((np.diff(program.matrix.indptr) == 1) & (program.row_lower == program.row_upper))
    single = program.matrix[rows]
    for column, value in zip(single.indices, program.row_upper[rows] / single.data, strict=True):
        program = program.bounded(column, value, value)
    return program


def telling_choice(one: np.ndarray, other: np.ndarray) -> tuple[int, int] | None:
    """A unit and an hour in the midst of where two commitments differ most."""
    unit = int((one != other).sum(axis=1).argmax())
    hours = np.flatnonzero(one[unit] != other[unit])
    return (unit, int(hours[len(hours) // 2])) if len(hours) else None
