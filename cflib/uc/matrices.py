"""The market model compiled to matrices, once for a fleet, and the programs that derive from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.errors import CflibError, OutOfTime
from cflib.question import Commitment, Output, Question, sign
from cflib.solvers import Program, compile_model
from cflib.uc.case import Fleet

OUTPUT_RESOLUTION_MW = 0.01  # a tie counts only if it moves an output this far to the wrong side of its threshold
_KEPT_FLEETS = 4


@dataclass(frozen=True)
class Requirement:
    """One hour of a condition: `sign * x[column] >= sign * level`. It fails from `step` beyond the level."""

    column: int
    sign: float
    level: float
    step: float

    def shortfall(self, values: Floats) -> float:
        return float(self.sign * (self.level - values[self.column]))

    def opposite(self) -> Requirement:
        return Requirement(self.column, -self.sign, self.level - self.sign * self.step, self.step)


@dataclass(frozen=True, eq=False)
class Matrices:
    """The market with its demand left free. The arrays of columns are units x hours; `demand` is by hour."""

    program: Program
    output: np.ndarray
    on: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    demand: np.ndarray
    row_kind: np.ndarray  # the name of each row's constraint in the model
    row_unit: np.ndarray  # -1 for a balance

    @property
    def bids(self) -> Floats:
        return self.program.cost[self.output[:, 0]]

    @property
    def capacity(self) -> Floats:
        return self.program.upper[self.output].sum(axis=0)

    def with_bids(self, bids: Floats) -> Matrices:
        cost = self.program.cost.copy()
        cost[self.output] = bids[:, None]
        return replace(self, program=replace(self.program, cost=cost))

    def at(self, demand: Floats) -> Program:
        """The market under one demand."""
        return bounded(self.program, self.demand, demand, demand)

    def values(self, on: np.ndarray, output: Floats | float = 0.0) -> Floats:
        """All columns of a schedule: starts and stops follow from the commitment, and the demand from the output."""
        values = np.zeros(len(self.program.cost))
        values[self.on], values[self.output] = on, output
        values[self.demand] = values[self.output].sum(axis=0)
        before = on[:, 0].astype(float)
        first = self.row_kind == "first_logic"
        before[self.row_unit[first]] = self.program.row_upper[first]
        switch = np.diff(on.astype(float), prepend=before[:, None])
        values[self.start], values[self.stop] = switch > 0, switch < 0
        return values

    def requirements(self, fleet: Fleet, question: Question) -> tuple[Requirement, ...]:
        listed = []
        for condition in question:
            assert isinstance(condition, Commitment | Output)
            at = fleet.names.index(condition.unit), np.array(condition.hours) - 1
            if isinstance(condition, Commitment):
                columns, rest = self.on[at], (1.0 if condition.on else -1.0, float(condition.on), 1.0)
            else:
                columns, rest = self.output[at], (sign(condition), condition.mw, OUTPUT_RESOLUTION_MW)
            listed += [Requirement(column, *rest) for column in columns.tolist()]
        return tuple(listed)


_compiled: dict[Any, Matrices] = {}


def require_demand(fleet: Fleet) -> None:
    if not fleet.hours:
        raise CflibError(f"Fleet {fleet.name} has no demand of its own. Give one, with a MW value for each hour.")


def market_matrices(fleet: Fleet, deadline: Deadline) -> Matrices:
    """Fleets that differ only in demand and bids share one compilation."""
    require_demand(fleet)
    key = fleet.hours, repr([{**vars(unit), "bid": None} for unit in fleet.units])
    matrices = _compiled.pop(key, None) or _compile(fleet, deadline)
    _compiled[key] = matrices
    for old in list(_compiled)[:-_KEPT_FLEETS]:
        del _compiled[old]
    return matrices.with_bids(np.array([unit.bid for unit in fleet.units], float))


def _compile(fleet: Fleet, deadline: Deadline) -> Matrices:
    import pyomo.environ as pyo

    from cflib.uc.model import market_model

    model = market_model(fleet, deadline)
    compiled = compile_model(model, deadline)
    if compiled is None:
        raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")
    program, variables = compiled
    column = {id(variable): at for at, variable in enumerate(variables)}

    def columns(variable: Any) -> list[int]:
        return [column[id(hourly)] for hourly in variable.values()]

    parts = ("output", "on", "start", "stop")
    output, on, start, stop = (np.array([columns(getattr(b, part)) for b in model.unit.values()]) for part in parts)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    kinds = np.array([row.parent_component().local_name for row in rows])
    units = np.array([-1 if row.parent_block() is model else row.parent_block().index() for row in rows])
    return Matrices(program, output, on, start, stop, np.array(columns(model.demand)), kinds, units)


def bounded(program: Program, columns: np.ndarray, lower: Any, upper: Any) -> Program:
    """The program with these columns held within further bounds."""
    low, high = program.lower.copy(), program.upper.copy()
    low[columns], high[columns] = np.maximum(low[columns], lower), np.minimum(high[columns], upper)
    return replace(program, lower=low, upper=high)


def meeting(program: Program, requirements: Iterable[Requirement]) -> Program:
    """The program with every requirement enforced."""
    low, high = program.lower.copy(), program.upper.copy()
    for need in requirements:
        if need.sign > 0:
            low[need.column] = max(low[need.column], need.level)
        else:
            high[need.column] = min(high[need.column], need.level)
    return replace(program, lower=low, upper=high)


def failing(program: Program, requirements: tuple[Requirement, ...]) -> Program:
    """The program with at least one requirement failed. Further binary columns choose which."""
    opposites = [need.opposite() for need in requirements]
    if len(opposites) == 1:
        return meeting(program, opposites)
    count, width = len(opposites), len(program.cost)
    rows = sparse.lil_array((count + 1, width + count))
    floors = [min(o.sign * program.lower[o.column], o.sign * program.upper[o.column]) for o in opposites]
    for at, (opposite, floor) in enumerate(zip(opposites, floors, strict=True)):
        rows[at, opposite.column], rows[at, width + at] = opposite.sign, floor - opposite.sign * opposite.level
    rows[count, width:] = 1
    zeros, ones = np.zeros(count), np.ones(count)
    choices = Program(zeros, sparse.csr_array((0, count)), zeros[:0], zeros[:0], zeros, ones, ones > 0)
    return joined(program, choices, rows, np.array([*floors, 1.0]), np.full(count + 1, np.inf))


def joined(first: Program, second: Program, links: Any, link_lower: Floats, link_upper: Floats) -> Program:
    """Two programs side by side, their objectives summed, with further rows over the columns of both."""

    def both(part: str, *more: Floats) -> Any:
        return np.concatenate([getattr(first, part), getattr(second, part), *more])

    matrix = sparse.csr_array(sparse.vstack([sparse.block_diag([first.matrix, second.matrix]), links]))
    rows = both("row_lower", link_lower), both("row_upper", link_upper)
    return Program(both("cost"), matrix, *rows, both("lower"), both("upper"), both("integer"), second.offset)
