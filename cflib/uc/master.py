"""The master problem: demands at which a schedule meets the question and beats every known rival.

It leaves out the unknown rivals, so where it has no solution there is no explanation. The market's own rows come
compiled; the demand change and the cuts are stated here and joined to them.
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
from cflib.solvers import SMALL_COLUMNS, Program, Solution, compile_model, solve_program
from cflib.uc.clearing import cost_tolerance
from cflib.uc.cuts import Cut, MeritOrder, Statement
from cflib.uc.matrices import bounded, joined, meeting
from cflib.uc.search import Search
from cflib.uc.space import Space
from cflib.uc.windows import add_optimality_conditions, add_pieces

_SAME_MW = 1e-6
_SETTINGS: dict[str, Any] = {"tolerance": 1e-7, "heuristics": False}


@dataclass(frozen=True, eq=False)
class Proposal:
    """No answer is nearer than `bound`. If the master found a solution, here are its demand and commitment."""

    bound: float
    complete: bool
    demand: Floats | None = None
    on: np.ndarray | None = None


def nearest_proposal(search: Search, cuts: list[Cut], market: Program, radius: float, deadline: Deadline) -> Proposal:
    """The paper's master problem: minimise the distance without regret, looking no farther than the radius."""
    master = _Master(search, search.space, cuts, radius)
    program = master.program(market, deadline)
    if program is None:
        return Proposal(0.0, False)
    program = program.with_rows([master.regret], np.array([-np.inf]), np.array([master.no_regret]))
    settings = {
        "absolute_gap": 1e-5 * search.weight,
        "branch_early": len(program.cost) < SMALL_COLUMNS and master.explicit,
    }
    solution = solve_program(program, search.problem.solver, deadline, **settings, **_SETTINGS)
    return master.proposal(solution, min(max(solution.bound, 0.0), master.beyond))


def deepest_proposal(
    search: Search, space: Space, cuts: list[Cut], market: Program, radius: float, deadline: Deadline
) -> Proposal:
    """Minimise the regret within a radius. If it stays positive, no answer lies within the radius.

    With distance as the objective, every relaxation has the bound 0 and the solver branches blindly. With regret, the
    problem is about as hard as the market itself. The bound holds for this space and this market.
    """
    master = _Master(search, space, cuts, radius)
    program = master.program(market, deadline)
    if program is None:
        return Proposal(0.0, False)
    program = replace(program, cost=master.regret * master.money, offset=-master.no_regret * master.money)
    cutoff = 100 * cost_tolerance(search.problem.factual.cost) + 0.01  # well clear of the solver's own tolerances
    # Only the sign matters. Any relative gap below 1 settles it, and so does any clearly negative regret.
    settings = {"gap": 0.9, "cutoff": cutoff, "target": -cutoff, "branch_early": len(program.cost) < SMALL_COLUMNS}
    solution = solve_program(program, search.problem.solver, deadline, **settings, **_SETTINGS)
    if solution.bound > 0:
        return Proposal(master.beyond, True)
    if solution.status == "stopped" and (solution.objective is None or solution.objective > 0):
        return Proposal(0.0, False)
    return master.proposal(solution, 0.0)


class _Master:
    """`model.cost` is at most every rival's cost. Regret is what the chosen schedule costs beyond that.

    Costs are counted from the factual cost, in units of the largest bid, which puts them on the scale of the MW rows.
    """

    def __init__(self, search: Search, space: Space, cuts: list[Cut], radius: float) -> None:
        self.search, self.space, self.margin, self.bids = search, space, search.problem.margin, search.matrices.bids
        self.radius, self.beyond = min(radius, space.diameter), radius if radius < space.diameter else math.inf
        self.span = space.within(radius)
        self.money = float(np.abs(self.bids).max()) or 1.0
        self.no_regret = search.problem.factual.cost / self.money
        self.stated = {cut: cut.stated(*self.span) for cut in cuts}
        self.stated = {cut: each for cut, each in self.stated.items() if not self._always_excused(each)}
        self.bent: set[int] = set()  # hours in which some cut has a breakpoint
        self.levels = [self._levels(hour) for hour in range(len(space.factual))]
        self.model = pyo.ConcreteModel()

    def program(self, market: Program, deadline: Deadline) -> Program | None:
        """All constraints but the one on regret, with distance as the objective. None if the deadline passes."""
        m, search = self.model, self.search
        m.cost, m.rows, m.rival = pyo.Var(), pyo.ConstraintList(), pyo.Block(range(len(self.stated)))
        self._add_demand()
        fixed, hourly = crude = self._crude_ceiling()
        m.cost.setub((fixed + sum(costs.max() for costs in hourly)) / self.money - self.no_regret + 1)
        ceilings = [crude, *(self._floor(cut) for cut, each in self.stated.items() if self._never_excused(each))]
        for block, cut in zip(m.rival.values(), self.stated, strict=True):
            if deadline.passed:
                return None
            self._add_cut(block, cut, ceilings)
        compiled = compile_model(m, deadline)
        market = bounded(meeting(market, search.requirements), search.matrices.demand, *self.span)
        return compiled and self._join(market, *compiled)

    @property
    def explicit(self) -> bool:
        """Whether no cut needs optimality conditions."""
        return all(pieces for each in self.stated.values() for pieces in each.windows.values())

    def proposal(self, solution: Solution, bound: float) -> Proposal:
        complete, matrices = solution.status != "stopped", self.search.matrices
        if solution.values is None:
            return Proposal(bound, complete)
        return Proposal(
            bound, complete, self.space.tidy(solution.values[matrices.demand]), solution.values[matrices.on]
        )

    def _always_excused(self, stated: Statement) -> bool:
        floor, ceiling = stated.problem.fitting_range(self.margin)
        return bool(((self.span[1] <= floor + _SAME_MW) | (self.span[0] >= ceiling - _SAME_MW)).any())

    def _never_excused(self, stated: Statement) -> bool:
        floor, ceiling = stated.problem.fitting_range(self.margin)
        inside = (floor < self.span[0] + _SAME_MW) & (self.span[1] - _SAME_MW < ceiling)
        return not stated.windows and bool(inside.all())

    def _levels(self, hour: int) -> Floats:
        """The demand levels between which every merit order is linear. All cuts share them and their binaries."""
        low, high, factual = self.span[0][hour], self.span[1][hour], self.space.factual[hour]
        merits = [each.merit[hour].levels for each in self.stated.values() if hour in each.alone]
        points = [np.append(at[1:-1], [at[0] - self.margin, at[-1] + self.margin]) for at in merits]
        if any(((low < point) & (point < high)).any() for point in points):
            self.bent.add(hour)
        inner = np.unique(np.concatenate([[factual], *points]))
        inner = inner[(inner > low + _SAME_MW) & (inner < high - _SAME_MW)]
        return np.r_[low, inner[np.diff(inner, prepend=-np.inf) > _SAME_MW], high]

    def _add_demand(self) -> None:
        """Each hour's demand fills the steps between its levels in order; `above[t, k]` says that it passes level k."""
        m, space, hours = self.model, self.space, range(len(self.levels))
        m.demand = pyo.Var(hours, bounds=lambda _, t: (self.span[0][t], self.span[1][t]))
        m.filled = pyo.Var([(t, k) for t in hours for k in range(len(self.levels[t]) - 1)], bounds=(0, 1))
        m.above = pyo.Var([(t, k) for t in hours for k in range(1, len(self.levels[t]) - 1)], within=pyo.Binary)
        for t, k in m.above:
            m.rows.add(m.filled[t, k] <= m.above[t, k])
            m.rows.add(m.above[t, k] <= m.filled[t, k - 1])
            if t not in self.bent:
                m.above[t, k].domain = pyo.UnitInterval  # only the distance bends here, and that is convex
        for t in hours:
            m.rows.add(m.demand[t] == self._interpolate(t, self.levels[t]))
        if space.keep_total:
            m.rows.add(sum(m.demand.values()) == space.factual.sum())
        distance = sum(
            self._interpolate(t, space.weights[t] * np.abs(self.levels[t] - space.factual[t])) for t in hours
        )
        m.distance = pyo.Var(bounds=(0, self.radius))
        m.rows.add(m.distance == distance)
        m.nearest = pyo.Objective(expr=m.distance)

    def _interpolate(self, hour: int, values: Floats) -> Any:
        return values[0] + sum(
            step * self.model.filled[hour, k] for k, step in enumerate((values[1:] - values[:-1]).tolist())
        )

    def _passes(self, hour: int, level: float) -> Any:
        levels = self.levels[hour]
        if not levels[0] + _SAME_MW < level < levels[-1] - _SAME_MW:
            return int(level <= levels[0] + _SAME_MW)
        return self.model.above[hour, 1 + int(np.argmin(np.abs(levels[1:-1] - level)))]

    def _crude_ceiling(self) -> tuple[float, list[Floats]]:
        """No schedule costs more: a constant, and a function of each hour's demand at its levels."""
        program, matrices = self.search.matrices.program, self.search.matrices
        switching = np.maximum(program.cost[matrices.start], program.cost[matrices.stop])
        fixed = np.maximum(program.cost[matrices.on], 0).sum() + switching.sum()
        most = program.upper[matrices.output]
        return fixed, [-MeritOrder.of(-self.bids, 0 * most[:, t], most[:, t])(at) for t, at in enumerate(self.levels)]

    def _floor(self, cut: Cut) -> tuple[float, list[Floats]]:
        """The cut's cost in the same form: exact for hours that stand alone, and an underestimate in windows."""
        fixed, stated = cut.rival.schedule.fixed_cost, self.stated[cut]
        hourly = [merit(levels) for merit, levels in zip(stated.merit, self.levels, strict=True)]
        for hours, pieces in stated.windows.items():
            if pieces:
                *slopes, level = max(pieces.costs, key=lambda row: row @ np.append(self.space.factual[hours], 1))
                fixed += level
                hourly[hours.start : hours.stop] = [
                    slope * self.levels[t] for slope, t in zip(slopes, hours, strict=True)
                ]
        return fixed, hourly

    def _add_cut(self, block: Any, cut: Cut, ceilings: list[tuple[float, list[Floats]]]) -> None:
        """`model.cost` is no more than the rival's cost, unless the rival misses the demand by the margin."""
        stated, lead, factual_cost = self.stated[cut], cut.rival.lead, self.search.problem.factual.cost
        (fixed, hourly), (least, most) = self._floor(cut), stated.problem.fitting_range(self.margin)
        cost = cut.rival.schedule.fixed_cost + sum(self._interpolate(t, hourly[t]) for t in stated.alone)
        excuses = sum(1 - self._passes(t, least[t]) + self._passes(t, most[t]) for t in stated.alone)
        block.window = pyo.Block(range(len(stated.windows)))
        for window, (hours, pieces) in zip(block.window.values(), stated.windows.items(), strict=True):
            demand = [self.model.demand[t] for t in hours]
            if pieces:
                add_pieces(window, pieces, demand, self.margin, self.money)
            else:
                add_optimality_conditions(window, stated.problem.during(hours), demand, self.margin, cut.penalty_factor)
            cost, excuses = cost + window.cost, excuses + window.excused
        # An excused rival must leave the cost free up to a ceiling that holds anyway.
        gaps = (top - fixed + sum((a - b).max() for a, b in zip(tops, hourly, strict=True)) for top, tops in ceilings)
        relief = max(min(gaps), 0) + lead + self.money
        allowed = cost - factual_cost - lead + cost_tolerance(factual_cost) / 3 + relief * excuses
        block.beaten = pyo.Constraint(expr=self.model.cost <= allowed / self.money)

    def _join(self, market: Program, outer: Program, variables: list[Any]) -> Program:
        """One program, in which the market's demand is that of this model."""
        width, hours = len(market.cost), len(self.levels)
        column = {id(variable): width + at for at, variable in enumerate(variables)}
        links = np.zeros((hours, width + len(variables)))
        links[np.arange(hours), self.search.matrices.demand] = 1
        links[np.arange(hours), [column[id(demand)] for demand in self.model.demand.values()]] = -1
        self.regret = np.r_[market.cost / self.money, np.zeros(len(variables))]
        self.regret[column[id(self.model.cost)]] = -1
        sides = np.zeros(hours)
        return joined(replace(market, cost=0 * market.cost), outer, sparse.csr_array(links), sides, sides)
