"""`decomp-plain` and `decomp-plain+cut`: the decomposition of Yue, Gao, Zeng and You (2019), as in section IV-B.

The master problem (10) takes the whole range of the inputs. Each known rival enters it by the KKT conditions of its
dispatch over the whole horizon. The subproblem solves the market at the master's inputs, and returns the next rival.
"""

from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo

from cflib.methods.decomposition.master import Proposal, joined, nearest_of
from cflib.methods.decomposition.rounds import MOST_PENALTY_FACTOR, log_round, master_deadline, subproblems
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import Rival, Search
from cflib.methods.decomposition.windows import add_projection
from cflib.methods.paper.history_cuts import with_history_cuts
from cflib.methods.paper.kkt import add_change
from cflib.methods.problem import Outcome, Problem
from cflib.program.clearing import cost_tolerance, meeting
from cflib.program.inputs import Inputs
from cflib.program.program import Program

Rivals = dict[Rival, tuple[Dispatch, float]]  # with a dispatch of each, and the factor on its penalty


def decomp_plain(problem: Problem) -> Outcome:
    return Search(problem).run(lambda search: _decompose(search, search.market.opened))


def decomp_plain_with_cuts(problem: Problem) -> Outcome:
    return with_history_cuts(Search(problem), _decompose)


def _decompose(search: Search, market: Program) -> bool:
    search.market.require_all_rows()
    rivals: Rivals = {}
    while not search.finished:
        proposal = _master(search, market, rivals)
        search.raise_bound(proposal.bound)
        reply = subproblems(search, proposal)
        log_round(search)
        if not proposal.complete or search.finished:
            break
        factor = 10 * rivals[reply[0]][1] if reply and reply[0] in rivals else 1.0  # it was excused too easily
        if reply is None or factor > MOST_PENALTY_FACTOR:
            return True
        rivals[reply[0]] = reply[1], factor
    return False


def _master(search: Search, market: Program, rivals: Rivals) -> Proposal:
    """(10c) binds only for rivals that are feasible. So either one is, and bounds the cost, or all are excused."""
    space, money, deadline = search.space, search.market.top_bid, master_deadline(search)
    market = meeting(market, search.clearing.needs)  # (10b), (10d)
    market = market.bounded(search.market.input_columns, space.lower, space.upper)
    m, every, total = pyo.ConcreteModel(), range(len(space.factual)), search.problem.inputs.total_kinds
    add_change(
        m, Inputs(search.market.keys, space.factual, space.lower, space.upper, space.weights, total)
    )  # (10a), (10e)
    if search.radius < math.inf:
        m.within_radius = pyo.Constraint(expr=m.distance.expr <= search.radius)
    m.input = pyo.Var(every, bounds=lambda _, at: (space.lower[at], space.upper[at]))
    m.changed = pyo.Constraint(every, rule=lambda m, at: m.input[at] == space.factual[at] + m.change[at])

    m.rival, costs = pyo.Block(range(len(rivals))), []
    for b, (rival, (dispatch, factor)) in zip(m.rival.values(), rivals.items(), strict=True):
        problem, anchor = rival.schedule.problem, dispatch.solution[rival.schedule.columns]
        least, most = add_projection(b, problem, anchor, list(m.input.values()), search.problem.margin, money, factor)
        fixed = problem.program.offset - rival.lead + cost_tolerance(search.factual.cost) / 3
        costs.append((fixed + least, fixed + b.cost, fixed + most))
    ceiling = max((most for *_, most in costs), default=0.0) + money
    m.cost, m.all_excused = pyo.Var(bounds=(None, ceiling / money)), pyo.Var(bounds=(0, 1))
    for b, (least, cost, _) in zip(m.rival.values(), costs, strict=True):
        b.beaten = pyo.Constraint(expr=m.cost <= (cost + (ceiling - least) * b.excused) / money)  # (10c)
        b.among_the_excused = pyo.Constraint(expr=m.all_excused <= b.excused)

    if (both := joined(market, search.market.input_columns, m, deadline)) is None:
        return Proposal(0.0, False)
    program, column = both
    regret = np.r_[market.cost / money, np.zeros(program.columns - market.columns)]
    regret[column[id(m.cost)]] = -1
    cases = (
        program.with_rows([regret], -np.inf, -market.offset / money),
        program.bounded(column[id(m.all_excused)], 1, 1),
    )
    return nearest_of(search, cases, search.radius, deadline, tolerance=1e-9)
