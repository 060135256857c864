"""Does a question hold on a fleet? Decided by fresh solves that share only the market model with the methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import Infeasible, OutOfTime, SolverFailed
from cflib.markets.power.conditions import Question
from cflib.markets.uc.asked import with_asked_columns
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.conflicts import why_infeasible
from cflib.markets.uc.program import market_program, unit_columns
from cflib.markets.uc.schedule import FleetSchedule, as_schedule
from cflib.markets.uc.validator import faults
from cflib.memo import Memo
from cflib.program.clearing import Clearing, Optimum, cost_tolerance, relative_gap
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.types import Floats

_NEAR_HOURS = 2
_NEAR_NODES = 200  # of the search for a better schedule that meets the question, which needs no proof
_ROUGH_GAP = 1e-2
# A fleet's optimum, by solver and gap, for as long as the fleet lives. A changed fleet is a new object.
_optima: WeakKeyDictionary[Fleet, Memo] = WeakKeyDictionary()


def solve(
    fleet: Fleet, solver: str | None, deadline: Deadline, gap: float = 0.0, best_effort: bool = False
) -> FleetSchedule:
    """With `best_effort`, the best schedule at the deadline is returned, and states its gap."""

    def cleared(gap: float) -> Optimum | None:
        def clear(program: ParametricProgram) -> Optimum | None:
            options: dict[str, Any] = {"gap": gap, "best_effort": best_effort, "progress": True}
            return Clearing[Optimum](program, solver, deadline, **options).free(program.base)

        return with_all_rows(market_program(fleet, deadline=deadline), clear)

    def solved() -> Optimum | None:
        """A rough solve finds most of the limits that are left out, and stands if the close one ends on another."""
        rough = (
            cleared(_ROUGH_GAP) if market_program(fleet, deadline=deadline).with_violated and gap < _ROUGH_GAP else None
        )
        try:
            best = cleared(gap)
        except OutOfTime as error:
            if rough and best_effort:
                return rough
            error.gap = error.gap or (relative_gap(rough.cost, rough.bound) if rough else None)
            raise
        return (
            replace(min(best, rough, key=lambda each: each.cost), bound=max(best.bound, rough.bound))
            if best and rough
            else best
        )

    optimum = solved() if best_effort else _optima.setdefault(fleet, Memo()).get((solver, gap), solved)
    if optimum is None:
        raise Infeasible(f"The market of {fleet.name} is infeasible: {why_infeasible(fleet, solver, deadline)}")
    return _validated(as_schedule(fleet, market_program(fleet), optimum))


def as_solution(fleet: Fleet, commitment: np.ndarray) -> Floats:
    """A commitment of units x hours by column of the program, with the other columns unknown."""
    program = market_program(fleet)
    solution = np.full(program.columns, np.nan)
    solution[unit_columns(program, "on", fleet)] = commitment
    return solution


def check(
    fleet: Fleet,
    question: Question,
    strict: bool,
    solver: str | None,
    deadline: Deadline,
    gap: float = 0.0,
    known: Sequence[Floats] = (),
) -> Verdict[FleetSchedule]:
    """The question holds if enforcing it costs nothing; strictly, if also making it fail costs something.

    With a gap, the schedules that are `known`, by column of the program, count as well.
    """

    def judge(program: ParametricProgram) -> Verdict[FleetSchedule]:
        clearing = Clearing[Optimum](program, solver, deadline, gap=gap)
        optimum = _optimum(fleet, clearing)
        if optimum is None:
            return Verdict(False, None)
        shown, other = _within_the_gap(clearing, optimum, known, fleet) if gap else _at_the_optimum(clearing, optimum)
        holds = shown is not None and not (strict and other)
        shown = replace((shown if holds else other) or optimum, bound=optimum.bound)
        market = _validated(as_schedule(fleet, program, shown))
        return Verdict(holds, market, holds and other is not None, solution=shown.solution)

    return with_all_rows(market_program(fleet, question, deadline=deadline), judge)


def meeting_optimum(
    fleet: Fleet, question: Question, solver: str | None, deadline: Deadline, gap: float
) -> FleetSchedule | None:
    """An optimal schedule that meets the question, not validated: the fleet may have waived limits."""

    def solved(program: ParametricProgram) -> FleetSchedule | None:
        clearing = Clearing[Optimum](program, solver, deadline, gap=gap)
        optimum = _optimum(fleet, clearing)
        shown = optimum and (_within_the_gap(clearing, optimum, (), fleet)[0] if gap else _meeting(clearing, optimum))
        return as_schedule(fleet, program, replace(shown, bound=optimum.bound)) if optimum and shown else None

    return with_all_rows(market_program(fleet, question, deadline=deadline), solved)


def enforced(
    fleet: Fleet,
    question: Question,
    solver: str | None,
    deadline: Deadline,
    gap: float = 0.0,
    within: Any = ((), (), ()),
) -> FleetSchedule | None:
    """The cheapest schedule that meets the question, with some columns `within` further bounds."""

    def solved(program: ParametricProgram) -> FleetSchedule | None:
        restricted = program.opened.bounded(np.array(within[0], int), *within[1:])
        found = Clearing[Optimum](program, solver, deadline, restricted=restricted, gap=gap).meeting(program.base)
        return _validated(as_schedule(fleet, program, found)) if found else None

    return with_all_rows(market_program(fleet, question, deadline=deadline), solved)


def _optimum(fleet: Fleet, clearing: Clearing[Optimum]) -> Optimum | None:
    key, program = (clearing.solver, clearing.gap), clearing.market
    found = _optima.setdefault(fleet, Memo()).get(key, lambda: clearing.free(program.base))
    return found and replace(found, solution=with_asked_columns(program, found.solution))


def _up_to_a_tie(clearing: Clearing[Optimum], optimum: Optimum) -> Clearing[Optimum]:
    """Nothing is cheaper than the optimum, so a solution that ties with it needs no proof."""
    return replace(clearing, enough=optimum.cost + cost_tolerance(optimum.cost) / 2)


def _meeting(clearing: Clearing[Optimum], optimum: Optimum) -> Optimum | None:
    no_dearer = optimum.cost + cost_tolerance(optimum.cost)
    return (
        optimum
        if clearing.met_by(optimum)
        else _up_to_a_tie(clearing, optimum).meeting(clearing.market.base, no_dearer)
    )


def _at_the_optimum(clearing: Clearing[Optimum], optimum: Optimum) -> tuple[Optimum | None, Optimum | None]:
    """An optimal solution that meets the question and, if there is one, another that fails it."""
    values, no_dearer = clearing.market.base, optimum.cost + cost_tolerance(optimum.cost)
    shown = _meeting(clearing, optimum)
    if shown is None or not clearing.needs:
        return shown, None
    return shown, optimum if clearing.failed_by(optimum) else _up_to_a_tie(clearing, optimum).failing(values, no_dearer)


def _within_the_gap(
    clearing: Clearing[Optimum], optimum: Optimum, known: Sequence[Floats], fleet: Fleet
) -> tuple[Optimum | None, Optimum | None]:
    """The same among the schedules found, and those that differ from the best of them only near an asked hour.

    What meets the question must cost no more than the solver's own solution, so it is within the gap too.
    """
    market, values = clearing.market, clearing.market.base
    if not clearing.needs:
        return optimum, None
    asked = market.labels.period[[need.column for need in clearing.needs]]
    apart = np.abs(market.labels.period[market.integer, None] - asked).min(axis=1) * fleet.step_minutes / 60
    is_commitment = market.labels.rule[market.integer] == "on"  # a store's mode is free in every period
    far = market.integer[is_commitment & (apart > _NEAR_HOURS)]
    schedules = [clearing.fixing(market.integer, solution) for solution in (optimum.solution, *known)]

    def cheapest(solves: Iterable[Callable[..., Optimum | None]], below: float) -> Optimum | None:
        best = None
        for solve_ in solves:
            best = solve_(values, best.cost if best else below) or best
        return best

    near_optimum = replace(clearing.fixing(far, optimum.solution), nodes=_NEAR_NODES)
    shown = cheapest((each.meeting for each in (*schedules, near_optimum)), optimum.cost + cost_tolerance(optimum.cost))
    if shown is None:
        return None, None
    tolerance, near = cost_tolerance(shown.cost), clearing.fixing(far, shown.solution)
    other = cheapest((each.failing for each in schedules), shown.cost + tolerance)
    if not other or other.cost >= shown.cost - tolerance:
        near = replace(near, enough=shown.cost - 2 * tolerance)
        other = near.failing(values, other.cost if other else shown.cost + tolerance) or other
    return None if other and other.cost < shown.cost - tolerance else shown, other


def _validated(market: FleetSchedule) -> FleetSchedule:
    if found := faults(market.case, market.operation, market.cost):
        raise SolverFailed(f"The solver's schedule of {market.case.name} is not valid: {found[0]}.")
    return market
