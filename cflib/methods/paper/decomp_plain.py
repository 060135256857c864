"""`decomp-plain`: the decomposition of Yue, Gao, Zeng and You (2019), as section IV-B of the paper states it.

The master problem (10) takes the whole range of the inputs. Each known rival enters it by the KKT conditions of its
dispatch over the whole horizon. The subproblem solves the market at the master's inputs, and returns the next rival.
"""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from cflib.methods.decomposition.master import Proposal, joined
from cflib.methods.decomposition.rounds import MOST_PENALTY_FACTOR, log_round, master_deadline, subproblems
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import Rival, Search
from cflib.methods.decomposition.windows import add_projection
from cflib.methods.paper.kkt import add_change
from cflib.methods.problem import Outcome, Problem
from cflib.program.clearing import cost_tolerance, meeting
from cflib.program.inputs import Inputs
from cflib.program.solvers import solve_program

Rivals = dict[Rival, tuple[Dispatch, float]]  # with a dispatch of each, and the factor on its penalty


def decomp_plain(problem: Problem) -> Outcome:
    return Search(problem).run(_decompose)


def _decompose(search: Search) -> bool:
    search.market.require_all_rows()
    rivals: Rivals = {}
    while not search.finished:
        proposal = _master(search, rivals)
        search.bound = max(search.bound, proposal.bound)
        reply = subproblems(search, proposal)
        log_round(search)
        if not proposal.complete or search.finished:
            break
        factor = 10 * rivals[reply[0]][1] if reply and reply[0] in rivals else 1.0  # it was excused too easily
        if reply is None or factor > MOST_PENALTY_FACTOR:
            return True
        rivals[reply[0]] = reply[1], factor
    return False


def _master(search: Search, rivals: Rivals) -> Proposal:
    space, money, margin, deadline = search.space, search.market.top_bid, search.problem.margin, master_deadline(search)
    market = meeting(search.market.opened, search.clearing.needs)  # (10b), (10d)
    market = market.bounded(search.market.input_columns, space.lower, space.upper)
    m, every, ceiling = pyo.ConcreteModel(), range(len(space.factual)), market.tightened(3).dearest()
    inputs = Inputs(
        search.market.keys, space.factual, space.lower, space.upper, space.weights, bool(space.summed.any())
    )
    add_change(m, inputs)  # (10a), (10e)
    m.input = pyo.Var(every, bounds=lambda _, at: (space.lower[at], space.upper[at]))
    m.changed = pyo.Constraint(every, rule=lambda m, at: m.input[at] == space.factual[at] + m.change[at])
    m.cost, m.rival = pyo.Var(bounds=(None, ceiling / money + 1)), pyo.Block(range(len(rivals)))
    for b, (rival, (dispatch, factor)) in zip(m.rival.values(), rivals.items(), strict=True):
        problem, anchor = rival.schedule.problem, dispatch.solution[rival.schedule.columns]
        least, _ = add_projection(b, problem, anchor, list(m.input.values()), margin, money, factor)
        cost = problem.program.offset + b.cost - rival.lead + cost_tolerance(search.factual.cost) / 3
        relief = ceiling - problem.program.offset - least + rival.lead + money
        b.beaten = pyo.Constraint(expr=m.cost <= (cost + relief * b.excused) / money)  # (10c)
    both = joined(market, search.market.input_columns, m, deadline)
    if both is None:
        return Proposal(0.0, False)
    program, column = both
    regret = np.r_[market.cost / money, np.zeros(program.columns - market.columns)]
    regret[column[id(m.cost)]] = -1
    program = program.with_rows([regret], -np.inf, -market.offset / money)
    solution = solve_program(
        program, search.problem.solver, deadline, tolerance=1e-9, absolute_gap=1e-5 * search.weight
    )
    return Proposal.of(solution, max(solution.bound, 0.0), search)
