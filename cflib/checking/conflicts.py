"""Why no allowed change makes a question hold: the limits that it conflicts with, if there are any."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from cflib.deadline import Deadline
from cflib.program.conflict import conflict, feasibility
from cflib.program.inputs import Inputs
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.relaxation import Relaxation
from cflib.program.solvers import solve_program
from cflib.protocol.case import Question
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.protocol.market import Market
from cflib.protocol.solving import SolveOptions
from cflib.types import Floats

# For each step on a program with integer columns. A reason is a courtesy: without time for few limits, more are named.
SECONDS = 10.0


def find_obstacle(market: Market, question: Question, inputs: Inputs, options: SolveOptions) -> Obstacle:
    """For a question that is known to hold under none of the changes that these inputs allow."""
    if obstacle := market.out_of_range(question, inputs):
        return obstacle
    program = market.conflict_program(question, inputs.keys)
    if obstacle := _among_own_limits(market, program, question, options):
        return obstacle
    search = partial(_among_all_limits, market, question, market.in_working_units(inputs), options, Deadline(SECONDS))
    if obstacle := with_all_rows(program.over(inputs.keys), search):
        return obstacle
    return Obstacle(Barrier.PRICE if market.on_prices(question) else Barrier.NEVER_OPTIMAL)


def _among_own_limits(
    market: Market, program: ParametricProgram, question: Question, options: SolveOptions
) -> Obstacle | None:
    groups = market.conflict_groups(program)
    own = market.own_limits(question, groups)
    if own is None:
        return None
    own_groups = {limit: groups.pop(limit) for limit in own}
    others = [at for limits in groups.values() for at in limits]
    alone = program.with_rows(program.asked.rows, program.asked.floor, np.inf).relaxed(others)
    if feasibility(alone, options.solver, Deadline(SECONDS)) != "infeasible":
        return None
    return Obstacle(Barrier.OWN_LIMITS, tuple(conflict(alone, own_groups, options.solver, Deadline(SECONDS))))


def _among_all_limits(
    market: Market,
    question: Question,
    inputs: Inputs,
    options: SolveOptions,
    deciding: Deadline,
    program: ParametricProgram,
) -> Obstacle | None:
    """None if some feasible solution meets the question under some allowed change."""
    relaxation = Relaxation(program, inputs)
    values, decided = _feasible_point(relaxation, options.solver, deciding)
    if not decided:
        return Obstacle(Barrier.UNDECIDED)
    if values is not None:
        program.require_rows(values, relaxation.change(values))
        return None

    groups: dict[Hashable, list[int]] = {}
    for condition, at in zip(market.asked_by_row(question), relaxation.question_limits.tolist(), strict=False):
        groups.setdefault(condition, []).append(at)
    for limit, limits in market.conflict_groups(program).items():
        groups[limit] = relaxation.market_limits[limits].tolist()
    deadline = Deadline(min(options.deadline.remaining, SECONDS)) if len(program.integer) else options.deadline
    found = conflict(relaxation.program, groups, options.solver, deadline)
    prices = market.on_prices(question) if relaxation.uses_prices else ()
    conditions = [each for each in found if not isinstance(each, Limit)]
    return Obstacle(Barrier.CONFLICT, tuple(each for each in found if isinstance(each, Limit)), (*prices, *conditions))


def _feasible_point(relaxation: Relaxation, solver: str | None, deadline: Deadline) -> tuple[Floats | None, bool]:
    """One, if there is any; and whether that was decided in time."""
    program = relaxation.program
    if len(program.integer):
        found = solve_program(replace(program, cost=0 * program.cost), solver, deadline)
        return found.values, found.status != "stopped"
    linear = LinearProgram(program)
    return linear.solution()[0] if linear.solve() else None, True
