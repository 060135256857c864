"""Why there is no schedule, or no explanation: a small set of constraints that conflict, found by deletion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.problem import Problem
from cflib.question import Output, Question, hours_text, question_text
from cflib.solvers import Program, solve_program
from cflib.uc.case import Fleet, ProfiledUnit
from cflib.uc.matrices import Matrices, bounded, market_matrices, meeting
from cflib.uc.space import Space
from cflib.wording import listing, number

_SECONDS = 10.0  # a reason is a courtesy; without time for a small one, a larger set is named
# Ramps are dropped first, because their tight rows lean on the minimum outputs and times.
_RULES = {
    "ramp limits": ("ramp_up", "ramp_down", "switch_limit"),
    "minimum output": ("min_output",),
    "minimum up and down times": ("min_up", "min_down"),
    "initial state": ("initial_time", "initial_ramp"),
    "fixed status": ("status",),
}


@dataclass(frozen=True, eq=False)
class _Group:
    """The rows of one rule of one unit, or one hour's balance."""

    rule: str
    subject: Any
    rows: np.ndarray


def why_infeasible(fleet: Fleet, solver: str | None, deadline: Deadline) -> str:
    matrices, demand = market_matrices(fleet, deadline), np.array(fleet.demand_mw, float)
    capacity = matrices.capacity
    if (demand > capacity).any():
        at = int(np.argmax(demand - capacity))
        return f"hour {at + 1} asks for {number(demand[at])} MW, and all units make {number(capacity[at])} MW at most."
    groups = _conflict(matrices.at(demand), _groups(fleet, matrices), solver, deadline)
    return f"no schedule meets {_words(groups)}."


def why_impossible(problem: Problem[Fleet, Any]) -> str:
    fleet, solver, deadline = problem.case, problem.solver, problem.deadline
    if limit := _beyond_output_limit(fleet, problem.question):
        return limit
    matrices = market_matrices(fleet, Deadline())
    groups, asked = _groups(fleet, matrices), {getattr(condition, "unit", None) for condition in problem.question}
    program = meeting(matrices.program, matrices.requirements(fleet, problem.question))
    text = f"'{question_text(problem.question)}'"
    own = [group for group in groups if group.subject in asked]
    alone = _without(program, [group for group in groups if group.subject not in asked])
    if _infeasible(alone, solver, Deadline(_SECONDS)):
        rules = _conflict(alone, own, solver, Deadline())
        return (
            f"The unit's own limits forbid it: {text} conflicts with {_words(rules) or 'itself or its output range'}."
        )
    limited = _within_limits(program, matrices, Space.of(problem, matrices))
    status = _status(limited, solver, Deadline(_SECONDS))
    if status == "stopped":
        return "Within your limits it is either infeasible or never cheapest; time ran out before telling which."
    if status == "infeasible":
        conflict = _words(_conflict(limited, groups, solver, deadline))
        total = ", with total demand held constant" if problem.inputs.keep_total else ""
        return f"No schedule is feasible within your limits{total}: {text} conflicts with {conflict}."
    return (
        f"It is feasible, but never {'the only cheapest outcome' if problem.strict else 'cheapest'} within your limits."
    )


def _beyond_output_limit(fleet: Fleet, question: Question) -> str | None:
    for condition in (condition for condition in question if isinstance(condition, Output)):
        unit = fleet.units[fleet.names.index(condition.unit)]
        for hour in condition.hours:
            low, high = (
                (unit.min_mw[hour - 1], unit.max_mw[hour - 1]) if isinstance(unit, ProfiledUnit) else (0, unit.max_mw)
            )
            if condition.mw > high if condition.sense == ">=" else condition.mw < low:
                span = f"from {number(low)} to {number(high)} MW in hour {hour}"
                return f"The unit's own limit forbids it: {unit.name} makes {span}."
    return None


def _within_limits(program: Program, matrices: Matrices, space: Space) -> Program:
    program = bounded(program, matrices.demand, space.lower, space.upper)
    if not space.keep_total:
        return program
    row = np.zeros((1, len(program.cost)))
    row[0, matrices.demand] = 1
    total: Floats = np.array([space.factual.sum()])
    return program.with_rows(row, total, total)


def _groups(fleet: Fleet, matrices: Matrices) -> list[_Group]:
    """Rules come before hours and each rule's units stand together, so that whole rules drop out in one solve."""
    groups = []
    for rule, kinds in _RULES.items():
        rows = np.flatnonzero(np.isin(matrices.row_kind, kinds))
        groups += [_Group(rule, name, rows[matrices.row_unit[rows] == at]) for at, name in enumerate(fleet.names)]
    groups += [
        _Group("demand", hour, np.array([row])) for hour, row in enumerate(np.flatnonzero(matrices.row_unit < 0), 1)
    ]
    return [group for group in groups if len(group.rows)]


def _without(program: Program, groups: list[_Group]) -> Program:
    low, high = program.row_lower.copy(), program.row_upper.copy()
    for group in groups:
        low[group.rows], high[group.rows] = -np.inf, np.inf
    return replace(program, row_lower=low, row_upper=high)


def _status(program: Program, solver: str | None, deadline: Deadline) -> str:
    return solve_program(replace(program, cost=0 * program.cost), solver, deadline).status


def _infeasible(program: Program, solver: str | None, deadline: Deadline) -> bool:
    return _status(program, solver, deadline) == "infeasible"


def _conflict(program: Program, groups: list[_Group], solver: str | None, deadline: Deadline) -> list[_Group]:
    clock = Deadline(min(deadline.remaining, _SECONDS))
    dropped: list[_Group] = []
    _drop(groups, dropped, lambda gone: _infeasible(_without(program, gone), solver, clock))
    return [group for group in groups if group not in dropped]


def _drop(groups: list[_Group], dropped: list[_Group], still_conflicts: Callable[[list[_Group]], bool]) -> None:
    """Drop all of the groups if the conflict survives that, else try each half."""
    if still_conflicts(dropped + groups):
        dropped += groups
    elif len(groups) > 1:
        _drop(groups[: len(groups) // 2], dropped, still_conflicts)
        _drop(groups[len(groups) // 2 :], dropped, still_conflicts)


def _words(groups: list[_Group]) -> str:
    subjects = {rule: [g.subject for g in groups if g.rule == rule] for rule in ("demand", *_RULES)}
    hours = subjects.pop("demand")
    rules = [f"the {rule} of {listing(units)}" for rule, units in subjects.items() if units]
    if not hours:
        return listing(rules)
    return f"the demand at {hours_text(hours)}, given " + listing(["the units' capacity", *rules])
