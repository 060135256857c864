"""The master problem (10): inputs at which a schedule meets the question and costs no more than any known rival.

It leaves out the unknown rivals, so where it has no solution there is no explanation. The market's own rows come
compiled; the change of the inputs and the cuts are stated here and joined to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from cflib.deadline import Deadline
from cflib.methods.decomposition.cuts import Cut, Statement
from cflib.methods.decomposition.search import Search
from cflib.methods.decomposition.space import Space
from cflib.methods.decomposition.windows import add_pieces, add_projection
from cflib.program.clearing import cost_tolerance, meeting
from cflib.program.program import Program, selection
from cflib.program.pyomo_models import compile_model
from cflib.program.solvers import SMALL_COLUMNS, Solution, solve_program
from cflib.program.staged import solve_in_stages
from cflib.types import Floats

_SAME_MW = 1e-6
_LARGEST_CEILING = 1e7  # in MW at the top bid; as a big-M, a larger one would drown the costs
_SETTINGS: dict[str, Any] = {"tolerance": 1e-7, "heuristics": False}


@dataclass(frozen=True, eq=False)
class Proposal:
    """No answer is nearer than `bound`. If the master found a solution, here it is, with its inputs."""

    bound: float
    complete: bool
    values: Floats | None = None
    solution: Floats | None = None

    @classmethod
    def of(cls, solution: Solution, bound: float, search: Search, space: Space | None = None) -> Proposal:
        if solution.values is None:
            return cls(bound, solution.status != "stopped")
        values = (space or search.space).tidy(solution.values[search.market.input_columns])
        return cls(bound, solution.status != "stopped", values, solution.values)


def nearest_proposal(search: Search, cuts: list[Cut], market: Program, radius: float, deadline: Deadline) -> Proposal:
    """The paper's master problem: minimise the distance without regret, looking no farther than the radius."""
    master = _Master(search, search.space, cuts, radius)
    program = master.program(market, deadline)
    if program is None:
        return Proposal(0.0, False)
    early = program.columns < SMALL_COLUMNS and all(each.explicit for each in master.stated.values())
    programs = filter(None, (program.with_rows([master.regret], -np.inf, master.no_regret), master.unopposed))
    return nearest_of(search, programs, master.beyond, deadline, branch_early=early, **_SETTINGS)


def nearest_of(
    search: Search, programs: Iterable[Program], beyond: float, deadline: Deadline, **settings: Any
) -> Proposal:
    """The best of several master problems that minimise the distance, and look no farther than `beyond`."""
    solver, gap = search.problem.solver, 1e-5 * search.weight
    solutions = [solve_program(each, solver, deadline, absolute_gap=gap, **settings) for each in programs]
    proposals = [Proposal.of(solution, min(max(solution.bound, 0.0), beyond), search) for solution in solutions]
    nearest = min(proposals, key=lambda proposal: (proposal.bound, proposal.values is None))
    return replace(nearest, complete=all(proposal.complete for proposal in proposals))


def deepest_proposal(
    search: Search,
    space: Space,
    cuts: list[Cut],
    market: Program,
    radius: float,
    deadline: Deadline,
    solve: Callable[..., Solution] = solve_in_stages,
) -> Proposal:
    """Minimise the regret within a radius. If it stays positive, no answer lies within the radius.

    With distance as the objective, every relaxation has the bound 0 and the solver branches blindly. With regret, the
    problem is about as hard as the market itself. The bound holds for this space and this market.
    """
    master, solver = _Master(search, space, cuts, radius), search.problem.solver
    program = master.program(market, deadline)
    if program is None:
        return Proposal(0.0, False)
    if master.unopposed:
        own_cost = np.r_[market.cost, np.zeros(program.columns - market.columns)]
        solution = solve_program(replace(master.unopposed, cost=own_cost), solver, deadline, gap=0.05, **_SETTINGS)
        if solution.status != "infeasible":
            return Proposal.of(solution, 0.0, search, space)
    program = replace(program, cost=master.regret * master.money, offset=-master.no_regret * master.money)
    cutoff = 100 * cost_tolerance(search.factual.cost) + 0.01  # well clear of the solver's own tolerances
    # Only the sign matters. Any relative gap below 1 settles it, and so does any clearly negative regret.
    settings = {"gap": 0.9, "cutoff": cutoff, "target": -cutoff, "branch_early": True}
    solution = solve(program, solver, deadline, **settings, **_SETTINGS)
    if solution.bound > 0:
        return Proposal(master.beyond, True)
    if solution.status == "stopped" and (solution.objective is None or solution.objective > 0):
        return Proposal(0.0, False)
    return Proposal.of(solution, 0.0, search, space)


class _Bound(NamedTuple):
    """On a cost: a constant, and a function of each input, given at its levels."""

    constant: float
    by_input: list[Floats]

    def most_above(self, other: _Bound) -> float:
        gaps = sum((ours - theirs).max() for ours, theirs in zip(self.by_input, other.by_input, strict=True))
        return self.constant - other.constant + gaps


class _Master:
    """`model.cost` is at most the cost of every rival that is feasible. Regret is what the schedule costs beyond that.

    Costs are counted from the factual cost, in units of the top bid, which puts them on the scale of the MW rows.
    Where all rivals are infeasible, `model.cost` may rise to a ceiling on any schedule's cost. Penalties put that
    ceiling too high for a big-M, and those inputs are then left to a second program, `unopposed`.
    """

    def __init__(self, search: Search, space: Space, cuts: list[Cut], radius: float) -> None:
        self.search, self.space, self.margin, self.money = search, space, search.problem.margin, search.market.top_bid
        self.radius, self.beyond = min(radius, space.diameter), radius if radius < space.diameter else math.inf
        self.span, self.no_regret = space.within(radius), search.factual.cost / self.money
        self.stated = {cut: each for cut in cuts if (each := cut.stated(*self.span)) and self._usable(each)}
        self.bent: set[int] = set()  # inputs in which some cut has a breakpoint
        self.levels = [self._levels(at) for at in range(len(space.factual))]
        self.model = pyo.ConcreteModel()
        self.unopposed: Program | None = None

    def program(self, market: Program, deadline: Deadline) -> Program | None:
        """All constraints but the one on regret, with distance as the objective. None if the deadline passes."""
        m, search = self.model, self.search
        market = meeting(market, search.clearing.needs).bounded(search.market.input_columns, *self.span)
        m.cost, m.rows, m.rival = pyo.Var(), pyo.ConstraintList(), pyo.Block(range(len(self.stated)))
        self._add_inputs()
        ranges = []
        for block, cut in zip(m.rival.values(), self.stated, strict=True):
            if deadline.passed:
                return None
            ranges.append(self._add_rival(block, cut))
        nothing = _Bound(0.0, [0 * levels for levels in self.levels])
        tops = [top for (_, top), each in zip(ranges, self.stated.values(), strict=True) if self._never_excused(each)]
        ceiling = min([market.dearest(), *(top.most_above(nothing) for top in tops)])
        if incomplete := ceiling > search.factual.cost + _LARGEST_CEILING * self.money:
            ceiling = max((top.most_above(nothing) for _, top in ranges), default=search.factual.cost)
        m.cost.setub(ceiling / self.money - self.no_regret + 1)
        for block, cut, (floor, _) in zip(m.rival.values(), self.stated, ranges, strict=True):
            # An excused rival must leave the cost free up to a ceiling that holds anyway.
            relief = min(top.most_above(floor) for top in (nothing._replace(constant=ceiling), *tops))
            relief = max(relief, 0) + cut.rival.lead + self.money
            allowed = block.cost - search.factual.cost - cut.rival.lead + cost_tolerance(search.factual.cost) / 3
            block.beaten = pyo.Constraint(expr=m.cost <= (allowed + relief * block.excuses) / self.money)  # (10c)
        m.unopposed = pyo.Var(bounds=(0, 1 if incomplete else 0))
        for block in m.rival.values() if incomplete else ():
            m.rows.add(m.unopposed <= block.excuses)
        if (both := joined(market, search.market.input_columns, m, deadline)) is None:
            return None
        program, column = both
        self.regret = np.r_[market.cost / self.money, np.zeros(program.columns - market.columns)]
        self.regret[column[id(m.cost)]], self.no_regret = -1, self.no_regret - market.offset / self.money
        self.unopposed = program.bounded(column[id(m.unopposed)], 1, 1) if incomplete else None
        return program

    def _usable(self, stated: Statement) -> bool:
        """Not if the rival is excused throughout, nor if its optimality conditions are too dear."""
        low, high = self.span
        for at, curve in stated.curves.items():
            if (
                high[at] <= curve.levels[0] - self.margin + _SAME_MW
                or low[at] >= curve.levels[-1] + self.margin - _SAME_MW
            ):
                return False
        return stated.affordable

    def _never_excused(self, stated: Statement) -> bool:
        low, high = self.span[0] + self.margin + _SAME_MW, self.span[1] - self.margin - _SAME_MW
        inside = (curve.levels[0] < low[at] and high[at] < curve.levels[-1] for at, curve in stated.curves.items())
        return not stated.windows and all(inside)

    def _levels(self, at: int) -> Floats:
        """The values of an input between which every curve is linear. All cuts share them and their binaries."""
        low, high, factual = self.span[0][at], self.span[1][at], self.space.factual[at]
        curves = [each.curves[at].levels for each in self.stated.values() if at in each.curves]
        points = [np.append(each[1:-1], [each[0] - self.margin, each[-1] + self.margin]) for each in curves]
        if any(((low < point) & (point < high)).any() for point in points):
            self.bent.add(at)
        inner = np.unique(np.concatenate([[factual], *points]))
        inner = inner[(inner > low + _SAME_MW) & (inner < high - _SAME_MW)]
        return np.r_[low, inner[np.diff(inner, prepend=-np.inf) > _SAME_MW], high]

    def _add_inputs(self) -> None:
        """Each input fills the steps between its levels in order; `above[i, k]` says that it passes level k."""
        m, space, inputs = self.model, self.space, range(len(self.levels))
        m.input = pyo.Var(inputs, bounds=lambda _, i: (self.span[0][i], self.span[1][i]))  # (10e)
        m.filled = pyo.Var([(i, k) for i in inputs for k in range(len(self.levels[i]) - 1)], bounds=(0, 1))
        m.above = pyo.Var([(i, k) for i in inputs for k in range(1, len(self.levels[i]) - 1)], within=pyo.Binary)
        for i, k in m.above:
            m.rows.add(m.filled[i, k] <= m.above[i, k])
            m.rows.add(m.above[i, k] <= m.filled[i, k - 1])
            if i not in self.bent:
                m.above[i, k].domain = pyo.UnitInterval  # only the distance bends here, and that is convex
        for i in inputs:
            m.rows.add(m.input[i] == self._interpolate(i, self.levels[i]))
        if space.summed.any():
            m.rows.add(sum(m.input[i] for i in inputs if space.summed[i]) == space.factual @ space.summed)
        distance = sum(
            self._interpolate(i, space.weights[i] * np.abs(self.levels[i] - space.factual[i])) for i in inputs
        )
        m.distance = pyo.Var(bounds=(0, self.radius))
        m.rows.add(m.distance == distance)
        m.nearest = pyo.Objective(expr=m.distance)  # (10a)

    def _interpolate(self, at: int, values: Floats) -> Any:
        return values[0] + sum(step * self.model.filled[at, k] for k, step in enumerate(np.diff(values).tolist()))

    def _passes(self, at: int, level: float) -> Any:
        levels = self.levels[at]
        if not levels[0] + _SAME_MW < level < levels[-1] - _SAME_MW:
            return int(level <= levels[0] + _SAME_MW)
        return self.model.above[at, 1 + int(np.argmin(np.abs(levels[1:-1] - level)))]

    def _add_rival(self, block: Any, cut: Cut) -> tuple[_Bound, _Bound]:
        """Give the block the rival's `cost`, and `excuses` that count where it misses the inputs. Bounds its cost."""
        stated, margin, inputs = self.stated[cut], self.margin, self.model.input
        curves = [
            stated.curves[at](levels) if at in stated.curves else 0 * levels for at, levels in enumerate(self.levels)
        ]
        cost = stated.constant + sum(self._interpolate(at, curves[at]) for at in stated.curves)
        ends = ((at, curve.levels[0] - margin, curve.levels[-1] + margin) for at, curve in stated.curves.items())
        excuses = sum(1 - self._passes(at, least) + self._passes(at, most) for at, least, most in ends)
        floor, top, tangents = stated.constant, stated.constant, list(curves)
        block.window = pyo.Block(range(len(stated.windows)))
        for b, window in zip(block.window.values(), stated.windows, strict=True):
            own = [inputs[at] for at in window.inputs.tolist()]
            if window.pieces:
                most = add_pieces(b, window.pieces, own, margin, self.money)
                *slopes, least = max(
                    window.pieces.costs, key=lambda row: row @ np.r_[self.space.factual[window.inputs], 1]
                )
                for slope, at in zip(slopes, window.inputs, strict=True):
                    tangents[at] = slope * self.levels[at]
            else:
                least, most = add_projection(
                    b, window.problem, window.anchor, own, margin, self.money, cut.penalty_factor
                )
            cost, excuses, floor, top = cost + b.cost, excuses + b.excused, floor + least, top + most
        block.cost, block.excuses = pyo.Expression(expr=cost), pyo.Expression(expr=excuses)
        return _Bound(floor, tangents), _Bound(top, curves)


def joined(
    market: Program, inputs: np.ndarray, model: Any, deadline: Deadline
) -> tuple[Program, dict[int, int]] | None:
    """One program, in which `model.input` are the market's inputs, and the column of each variable by its id."""
    if (compiled := compile_model(model, deadline)) is None:
        return None
    column = {id(variable): market.columns + at for at, variable in enumerate(compiled[1])}
    program = replace(market, cost=0 * market.cost, offset=0.0).beside(compiled[0])
    ours = selection([column[id(value)] for value in model.input.values()], program.columns)
    return program.with_rows(selection(inputs, program.columns) - ours, 0.0, 0.0), column
