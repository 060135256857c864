"""The back end for programs with integer columns: a question holds if enforcing it costs nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from cflib.checking.back_end import BackEnd
from cflib.checking.verdict import Verdict
from cflib.errors import OutOfTime, SolverFailed, Unbounded
from cflib.program.asked import with_asked_columns
from cflib.program.clearing import Clearing, Optimum, cost_tolerance, relative_gap
from cflib.program.conflict import feasibility
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.protocol.case import Question, R
from cflib.protocol.solving import Point
from cflib.types import Floats

Bounds = tuple[np.ndarray, Floats, Floats]  # some columns, and a lower and an upper bound for each

_NEAR_NODES = 200  # of the search for a better solution that meets the question, which needs no proof
_ROUGH_GAP = 1e-2


class IntegerBackEnd(BackEnd[R]):
    """A question holds strictly if making it fail also costs something."""

    def check(self, question: Question, strict: bool = False, known: Sequence[Floats] = ()) -> Verdict[R]:
        def judge(program: ParametricProgram) -> Verdict[R]:
            clearing = replace(self._clearing(program), starts=() if self.options.gap else known)
            optimum = self._optimum_of(clearing)
            if optimum is None:
                return Verdict(False, None)
            if clearing.gap:
                meeting, failing = _within_the_gap(clearing, optimum, known, self.market.far_from_question)
            else:
                meeting, failing = _at_the_optimum(clearing, optimum)
            holds = meeting is not None and not (strict and failing)
            shown = (meeting if holds else failing) or optimum
            result = self._validated(point_of(program, replace(shown, bound=optimum.bound)))
            return Verdict(holds, result, tie=holds and failing is not None, solution=shown.solution)

        try:
            return with_all_rows(self._program(question), judge)
        except Unbounded:
            return Verdict(False, None)

    def holds(self, question: Question) -> bool:
        return self.meeting_optimum(question) is not None

    def meeting_optimum(self, question: Question) -> R | None:
        def solved(program: ParametricProgram) -> R | None:
            clearing = self._clearing(program)
            optimum = self._optimum_of(clearing)
            if optimum is None:
                return None
            if clearing.gap:
                meeting, _ = _within_the_gap(clearing, optimum, (), self.market.far_from_question)
            else:
                meeting = _meeting(clearing, optimum)
            if meeting is None:
                return None
            return self.market.result(point_of(program, replace(meeting, bound=optimum.bound)))

        return with_all_rows(self._program(question), solved)

    def enforced(self, question: Question, within: Bounds | None = None) -> R | None:
        """Also with some columns `within` further bounds."""

        def solved(program: ParametricProgram) -> R | None:
            restricted = None if within is None else program.opened.bounded(*within)
            found = replace(self._clearing(program), restricted=restricted).meeting(program.base)
            return None if found is None else self._validated(point_of(program, found))

        return with_all_rows(self._program(question), solved)

    def _optimum(self, best_effort: bool) -> Point | None:
        optimum = self._cleared(best_effort=True) if best_effort else self._remembered(self._cleared)
        return None if optimum is None else point_of(self.market.program(), optimum)

    def _cleared(self, best_effort: bool = False) -> Optimum | None:
        """A rough solve finds most of the rows that are left out, and stands if the close one ends on a worse one."""

        def within(gap: float) -> Optimum | None:
            def clear(program: ParametricProgram) -> Optimum | None:
                return _free(replace(self._clearing(program), gap=gap, best_effort=best_effort, progress=True))

            return with_all_rows(self._program(), clear)

        rough = within(_ROUGH_GAP) if self._program().with_violated and self.options.gap < _ROUGH_GAP else None
        try:
            close = within(self.options.gap)
        except OutOfTime as error:
            if rough and best_effort:
                return rough
            if rough and not error.gap:
                error.gap = relative_gap(rough.cost, rough.bound)
            raise
        if close is None or rough is None:
            return close
        return replace(min(close, rough, key=lambda each: each.cost), bound=max(close.bound, rough.bound))

    def _optimum_of(self, clearing: Clearing[Optimum]) -> Optimum | None:
        """The market's optimum, by column of a program that has a question."""
        found = self._remembered(lambda: _free(clearing))
        return found and replace(found, solution=with_asked_columns(clearing.market, found.solution))

    def _remembered(self, solve: Callable[[], Optimum | None]) -> Optimum | None:
        return self.market.case._optima.get((self.options.solver, self.options.gap), solve)

    def _program(self, question: Question = ()) -> ParametricProgram:
        return self.market.program(question, deadline=self.options.deadline)

    def _clearing(self, program: ParametricProgram) -> Clearing[Optimum]:
        return Clearing(program, self.options.solver, self.options.deadline, gap=self.options.gap)


def point_of(program: ParametricProgram, optimum: Optimum) -> Point:
    return Point(program, optimum.solution, optimum.cost, relative_gap(optimum.cost, optimum.bound))


def _free(clearing: Clearing[Optimum]) -> Optimum | None:
    """Raises `Unbounded`, which solvers report as infeasible or as a failure."""
    try:
        found = clearing.free(clearing.market.base)
    except SolverFailed:
        _refuse_unbounded(clearing)
        raise
    if found is None:
        _refuse_unbounded(clearing)
    return found


def _refuse_unbounded(clearing: Clearing[Optimum]) -> None:
    """A feasible program is unbounded if its relaxation is."""
    program = clearing.market
    if np.isfinite(replace(program, cost=-program.cost).dearest()):
        return
    if feasibility(program, clearing.solver, clearing.deadline) == "optimal":
        LinearProgram(program).solve()


def _up_to_a_tie(clearing: Clearing[Optimum], optimum: Optimum) -> Clearing[Optimum]:
    """Nothing is cheaper than the optimum, so a solution that ties with it needs no proof."""
    return replace(clearing, enough=optimum.cost + cost_tolerance(optimum.cost) / 2)


def _meeting(clearing: Clearing[Optimum], optimum: Optimum) -> Optimum | None:
    if clearing.met_by(optimum):
        return optimum
    return _up_to_a_tie(clearing, optimum).meeting(clearing.market.base, optimum.cost + cost_tolerance(optimum.cost))


def _at_the_optimum(clearing: Clearing[Optimum], optimum: Optimum) -> tuple[Optimum | None, Optimum | None]:
    """An optimal solution that meets the question and, if there is one, another that fails it."""
    values, no_dearer = clearing.market.base, optimum.cost + cost_tolerance(optimum.cost)
    shown = _meeting(clearing, optimum)
    if shown is None or not clearing.needs:
        return shown, None
    return shown, optimum if clearing.failed_by(optimum) else _up_to_a_tie(clearing, optimum).failing(values, no_dearer)


def _within_the_gap(
    clearing: Clearing[Optimum],
    optimum: Optimum,
    known: Sequence[Floats],
    far_from_question: Callable[[ParametricProgram], np.ndarray],
) -> tuple[Optimum | None, Optimum | None]:
    """The same among the solutions found, and those that differ from the best of them only near the question.

    What meets the question must cost no more than the solver's own solution, so it is within the gap too.
    """
    if not clearing.needs:
        return optimum, None
    values, far = clearing.market.base, far_from_question(clearing.market)
    schedules = [clearing.fixing(clearing.market.integer, solution) for solution in (optimum.solution, *known)]

    def cheapest(solves: Iterable[Callable[..., Optimum | None]], below: float) -> Optimum | None:
        best = None
        for solve in solves:
            best = solve(values, best.cost if best else below) or best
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
    if other and other.cost < shown.cost - tolerance:
        return None, other
    return shown, other
