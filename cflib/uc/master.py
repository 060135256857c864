"""The master problem: the nearest demand at which a schedule meets the question and beats every known rival.

It leaves out the unknown rivals, so its optimum is a lower bound. The market's own rows come compiled; the demand
change and the cuts are stated here and joined to them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.solvers import Program, compile_model, solve_program
from cflib.uc.clearing import cost_tolerance
from cflib.uc.cuts import Cut, MeritOrder
from cflib.uc.kkt import add_optimal_dispatch
from cflib.uc.matrices import bounded, joined, meeting
from cflib.uc.search import Search

_SAME_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Proposal:
    """No answer is nearer than `bound`. If the master found a solution, here are its demand and commitment."""

    bound: float
    complete: bool
    demand: Floats | None = None
    on: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class _Stated:
    cut: Cut
    bounds: tuple[Floats, Floats]
    merit: dict[int, MeritOrder]  # the hours that stand alone


def solve_master(
    search: Search, cuts: list[Cut], radius: float, deadline: Deadline, market: Program | None = None, gap: float = 1e-7
) -> Proposal:
    """Look no farther than the radius. `market` is the market's program if the caller has restricted it."""
    matrices, beyond = search.matrices, radius if radius < search.space.diameter else math.inf
    master = _Master(search, cuts, min(radius, search.space.diameter), deadline)
    compiled = compile_model(master.model, deadline) if master.complete else None
    if compiled is None:
        return Proposal(0.0, False)
    market = bounded(meeting(market or matrices.program, search.requirements), matrices.demand, *master.span)
    program = master.join(market, *compiled)
    settings = {"gap": gap, "absolute_gap": 1e-5 * search.weight, "tolerance": 1e-7, "heuristics": False}
    solution = solve_program(program, search.problem.solver, deadline, **settings)
    bound, complete = beyond if solution.bound == math.inf else max(solution.bound, 0.0), solution.status != "stopped"
    if solution.values is None:
        return Proposal(bound, complete)
    return Proposal(bound, complete, search.space.tidy(solution.values[matrices.demand]), solution.values[matrices.on])


class _Master:
    """`model.cost` is what the chosen schedule costs above the factual market, in units of the largest bid.

    That keeps the cost rows on the scale of the MW rows, which the solver's tolerances suit.
    """

    def __init__(self, search: Search, cuts: list[Cut], radius: float, deadline: Deadline) -> None:
        self.search, self.margin, self.bids = search, search.problem.margin, search.matrices.bids
        self.span = search.space.within(radius)
        self.money = float(np.abs(self.bids).max()) or 1.0
        self.model = pyo.ConcreteModel()
        self.model.cost = pyo.Var()
        self.model.rows = pyo.ConstraintList()
        stated = [each for each in map(self._state, cuts) if not self._always_excused(each)]
        self.levels = [self._levels(hour, stated) for hour in range(len(search.space.factual))]
        self._add_demand(radius)
        self.model.rival = pyo.Block(range(len(stated)))
        ceilings = [self._crude_ceiling(), *(self._ceiling(each) for each in stated if self._never_excused(each))]
        for block, each in zip(self.model.rival.values(), stated, strict=True):
            if not deadline.passed:
                self._add_cut(block, each, ceilings)
        self.complete = not deadline.passed

    def _state(self, cut: Cut) -> _Stated:
        lower, upper = cut.bounds(*self.span)
        alone = (hour for hour in range(lower.shape[1]) if hour not in cut.exact_hours)
        return _Stated(cut, (lower, upper), {t: MeritOrder.of(self.bids, lower[:, t], upper[:, t]) for t in alone})

    def _fitting_range(self, stated: _Stated) -> tuple[Floats, Floats]:
        return stated.bounds[0].sum(axis=0) - self.margin, stated.bounds[1].sum(axis=0) + self.margin

    def _always_excused(self, stated: _Stated) -> bool:
        floor, ceiling = self._fitting_range(stated)
        return bool(((self.span[1] <= floor + _SAME_MW) | (self.span[0] >= ceiling - _SAME_MW)).any())

    def _never_excused(self, stated: _Stated) -> bool:
        floor, ceiling = self._fitting_range(stated)
        return not stated.cut.exact_hours and bool(((floor < self.span[0]) & (self.span[1] < ceiling)).all())

    def _levels(self, hour: int, stated: list[_Stated]) -> Floats:
        """The demand levels between which every merit order is linear. All cuts share them and their binaries."""
        low, high, factual = self.span[0][hour], self.span[1][hour], self.search.space.factual[hour]
        points = [each.merit[hour].breakpoints(self.margin) for each in stated if hour in each.merit]
        inner = np.unique(np.concatenate([[factual], *points]))
        inner = inner[
            (inner > low + _SAME_MW) & (inner < high - _SAME_MW) & (np.diff(inner, prepend=-np.inf) > _SAME_MW)
        ]
        return np.r_[low, inner, high]

    def _add_demand(self, radius: float) -> None:
        """Each hour's demand fills the steps between its levels in order; `above[t, k]` says that it passes level k."""
        m, space, hours = self.model, self.search.space, range(len(self.levels))
        m.demand = pyo.Var(hours, bounds=lambda _, t: (self.span[0][t], self.span[1][t]))
        m.filled = pyo.Var([(t, k) for t in hours for k in range(len(self.levels[t]) - 1)], bounds=(0, 1))
        m.above = pyo.Var([(t, k) for t in hours for k in range(1, len(self.levels[t]) - 1)], within=pyo.Binary)
        for t, k in m.above:
            m.rows.add(m.filled[t, k] <= m.above[t, k])
            m.rows.add(m.above[t, k] <= m.filled[t, k - 1])
            if len(self.levels[t]) == 3 and self.levels[t][1] == space.factual[t]:
                m.above[t, k].domain = pyo.UnitInterval  # no cut bends in this hour, and distance is convex
        for t in hours:
            m.rows.add(m.demand[t] == self._interpolate(t, self.levels[t]))
        if space.keep_total:
            m.rows.add(sum(m.demand.values()) == space.factual.sum())
        distance = sum(
            self._interpolate(t, space.weights[t] * np.abs(self.levels[t] - space.factual[t])) for t in hours
        )
        m.distance = pyo.Var(bounds=(0, radius))
        m.rows.add(m.distance == distance)
        m.nearest = pyo.Objective(expr=m.distance)

    def _interpolate(self, hour: int, values: Floats) -> Any:
        return values[0] + sum(step * self.model.filled[hour, k] for k, step in enumerate(np.diff(values).tolist()))

    def _passes(self, hour: int, level: float) -> Any:
        levels = self.levels[hour]
        at = int(np.argmin(np.abs(levels - level)))
        return 1 if at == 0 else 0 if at == len(levels) - 1 else self.model.above[hour, at]

    def _crude_ceiling(self) -> tuple[float, list[Floats]]:
        """No schedule costs more: a constant, and a function of each hour's demand at its levels."""
        program, matrices = self.search.matrices.program, self.search.matrices
        switching = np.maximum(program.cost[matrices.start], program.cost[matrices.stop])
        fixed = np.maximum(program.cost[matrices.on], 0).sum() + switching.sum()
        most = program.upper[matrices.output]
        return fixed, [-MeritOrder.of(-self.bids, 0 * most[:, t], most[:, t])(at) for t, at in enumerate(self.levels)]

    def _ceiling(self, stated: _Stated) -> tuple[float, list[Floats]]:
        """The cut's cost in the same form. In its exact hours, where ramps are left out, this is an underestimate."""
        lower, upper = stated.bounds
        merit = [
            stated.merit.get(t) or MeritOrder.of(self.bids, lower[:, t], upper[:, t]) for t in range(len(self.levels))
        ]
        return stated.cut.rival.schedule.fixed_cost, [order(at) for order, at in zip(merit, self.levels, strict=True)]

    def _add_cut(self, block: Any, stated: _Stated, ceilings: list[tuple[float, list[Floats]]]) -> None:
        """The chosen schedule costs no more than the rival, unless the rival misses the demand by the margin."""
        rival, factual_cost = stated.cut.rival, self.search.problem.factual.cost
        fixed, hourly = self._ceiling(stated)
        floor, ceiling = self._fitting_range(stated)
        cost = fixed + sum(self._interpolate(t, hourly[t]) for t in stated.merit)
        excuses = sum(1 - self._passes(t, floor[t]) + self._passes(t, ceiling[t]) for t in stated.merit)
        if stated.cut.exact_hours:
            add_optimal_dispatch(block, stated.cut, stated.bounds, self.model.demand, self.span, self.margin)
            cost, excuses = cost + block.cost, excuses + block.excused
        # An excused rival must leave the cost free up to a ceiling that holds anyway.
        gaps = (top - fixed + sum((a - b).max() for a, b in zip(tops, hourly, strict=True)) for top, tops in ceilings)
        relief = max(min(gaps), 0) + rival.lead
        allowed = cost - factual_cost - rival.lead + cost_tolerance(factual_cost) / 4 + relief * excuses
        block.beaten = pyo.Constraint(expr=self.model.cost <= allowed / self.money)

    def join(self, market: Program, outer: Program, variables: list[Any]) -> Program:
        """One program, in which the market's demand and cost are those of this model."""
        width, hours = len(market.cost), len(self.levels)
        column = {id(variable): width + at for at, variable in enumerate(variables)}
        links = np.zeros((hours + 1, width + len(variables)))
        links[np.arange(hours), self.search.matrices.demand] = 1
        links[np.arange(hours), [column[id(demand)] for demand in self.model.demand.values()]] = -1
        links[hours, :width], links[hours, column[id(self.model.cost)]] = market.cost / self.money, -1
        sides = np.r_[np.zeros(hours), self.search.problem.factual.cost / self.money]
        lower = np.r_[sides[:-1], -np.inf]
        return joined(replace(market, cost=0 * market.cost), outer, sparse.csr_array(links), lower, sides)
