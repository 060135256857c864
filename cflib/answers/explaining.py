"""From a request to a checked answer: run the method, check its claim, and decide what may be said."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from cflib import progress
from cflib.answers.explanation import Explanation, Failure
from cflib.answers.request import Cache, Claim, Request
from cflib.answers.why.asking import granted
from cflib.answers.why.reason import displaced
from cflib.checking.conflicts import find_obstacle
from cflib.checking.fresh import back_end
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline, check_time, enforced
from cflib.errors import CflibError, OutOfTime, SolverFailed, SolverUnavailable
from cflib.methods.choice import methods_for
from cflib.methods.few_inputs import with_few_inputs
from cflib.methods.problem import MARGIN_MW, Outcome, Past, Problem, Run
from cflib.program.inputs import Inputs
from cflib.program.relaxation import never_feasible
from cflib.protocol.case import Case
from cflib.protocol.limits import Barrier
from cflib.protocol.solving import SolveOptions
from cflib.types import Floats, Key
from cflib.wording import amount

E = TypeVar("E", bound=Explanation)

_HISTORY_SHARE = 0.4  # of the time limit, when the history has to be sampled
_REASON_SECONDS = 10
_LEAST_RULES_SECONDS = 0.5
_FINE_MARGIN = 1e-4  # in working units
_GAPS = 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2
_OUT_OF_TIME = "The time limit ran out."
_INTERRUPTED = "The search was interrupted."
_CARRIED = "The best checked answer so far is the `answer` of this exception; at a prompt, `sys.last_value.answer`."


def answer_request(request: Request, blank: E, cache: Cache) -> E:
    """`blank` is the answer before anything is known."""
    structure = request.case.market.structure
    progress.current().begin("preparing the search", compiling=True)
    method = methods_for(structure.integer)[request.method]
    run = method.load(len(request.inputs) * structure.size)  # importing and compiling are not the question's time
    if request.options.max_inputs is not None:
        run = partial(with_few_inputs, run, request.options.max_inputs)
    explaining = _Explaining(request, run, blank, cache)
    try:
        with enforced(request.time_limit):
            answer = explaining.answer()
    except OutOfTime as error:
        answer = explaining.so_far(_OUT_OF_TIME if explaining.turn else unsolved(request.case, request.gap, error))
    except KeyboardInterrupt as interrupt:
        so_far = replace(explaining.so_far(_INTERRUPTED), runtime=explaining.deadline.elapsed)
        vars(interrupt)["answer"] = so_far
        if so_far.distance is not None:
            interrupt.add_note(_CARRIED)
        raise
    return replace(answer, runtime=explaining.deadline.elapsed)


def unsolved(case: Case, gap: float, error: OutOfTime) -> str:
    """What to say when the market itself could not be solved in time."""
    return f"The time limit ran out while the {case.market.text.noun} was solved.{_gap_advice(case, gap, error.gap)}"


def _gap_advice(case: Case, gap: float, reached: float | None) -> str:
    """A sentence that names a gap at which the market would be solved sooner."""
    if not case.market.structure.integer:
        return ""
    enough = next((each for each in _GAPS if each > 2 * max(gap, 4e-3 if reached is None else reached)), None)
    proved = f" It was proved within {reached * 100:.2g} %." if reached and reached > gap else ""
    return f"{proved} Allow more time" + (f", or give gap={enough:g}." if enough else ".")


class _Explaining(Generic[E]):
    """Methods work in the case's working units. Here those are converted, there and back."""

    def __init__(self, request: Request, run: Run, blank: E, cache: Cache) -> None:
        self.request = request
        self.options = request.options
        self.run = run
        self.blank = blank
        self.deadline = Deadline(request.time_limit)
        self.solving = SolveOptions(self.options.solver, self.deadline, request.gap)
        self.factual = back_end(request.case, self.solving)
        self.market = self.factual.market
        self.method = methods_for(self.market.structure.integer)[request.method]
        self.distance_scale = self.market.distance_scale(request.inputs)
        self.max_inputs = self.options.max_inputs or math.inf
        self.schedules = cache.schedules
        self.cache = cache.of(request)
        self.progress = progress.current()
        self.solve_seconds = 0.0
        self.finished: list[E] = []  # the answer, and then its alternatives
        self.turn: Problem | None = None  # that of the search under way
        self.bound = 0.0  # the highest that this search has reported

    def answer(self) -> E:
        request, options = self.request, self.options
        self.progress.begin("solving the market", request.time_limit)
        optimum = self.factual.solve()
        if request.schedule is None:
            self.blank = replace(self.blank, factual=optimum)
        else:
            self.blank = replace(self.blank, factual=request.schedule, optimum=optimum)
        self.solve_seconds = self.deadline.elapsed
        problem = Problem(
            compile=lambda keys: self.market.program(request.question, keys, self.deadline),
            checker=self.check,
            inputs=self.market.in_working_units(request.inputs),
            deadline=self.deadline,
            solver=options.solver,
            strict=options.strict,
            margin=MARGIN_MW if options.margin is None else options.margin * self.market.margin_scale(request.inputs),
            proposition1=options.proposition1,
            gap=request.gap,
            schedules=self.schedules,
            report=self.report,
        )
        if self.check({}).holds:
            return replace(self.judge(problem, Outcome(problem.inputs.factual, converged=True)), status="already_true")
        first, *others = self.answers(replace(problem, past=self.past()))
        return replace(first, alternatives=tuple(others))

    def so_far(self, ending: str) -> E:
        """The answer as it stands when the work is cut off. It takes no solve."""
        if self.finished:
            first, *others = self.finished
            return replace(first, alternatives=tuple(others), notes=(*first.notes, ending))
        if self.turn is None:
            return replace(self.blank, reason=ending)
        best = self.best_checked(self.turn.inputs)
        notes = () if best is None else (ending,)
        return self.judge(self.turn, Outcome(best, self.bound, notes=notes, reason=ending))

    def report(self, bound: float) -> None:
        if self.method.proves and self.bound < bound < math.inf:
            self.bound = bound
            self.progress.bound = bound / self.distance_scale

    def show_best(self) -> None:
        if self.turn:
            best = self.best_checked(self.turn.inputs)
            self.progress.best = math.inf if best is None else self.turn.inputs.distance(best) / self.distance_scale

    def check(self, moved: Mapping[Key, float], known: Sequence[Floats] = ()) -> Verdict:
        verdicts, key = self.cache.verdicts, frozenset(moved.items())
        if key not in verdicts:
            verdicts[key] = self.check_afresh(moved, known)
            if verdicts[key].holds and self.options.progress:
                self.show_best()
        return verdicts[key]

    def check_afresh(self, moved: Mapping[Key, float], known: Sequence[Floats]) -> Verdict:
        """On a changed copy of the case, not on the program that the method has."""
        request = self.request
        rivals = [*known, *(each.solution for each in self.cache.verdicts.values() if each.solution is not None)]
        if request.gap and request.schedule is not None:
            rivals += self.market.known_solutions(request.schedule)
        if not moved:
            return self.factual.check(request.question, self.options.strict, rivals)
        changed = back_end(request.case.changed(self.in_own_units(moved)), self.solving)
        try:
            return changed.check(request.question, self.options.strict, rivals)
        except SolverFailed:
            return Verdict(False, None)

    def in_own_units(self, moved: Mapping[Key, float]) -> dict[Key, float]:
        return {key: value / self.market.input_scale(key) for key, value in moved.items()}

    def past(self) -> Past | None:
        request, history = self.request, self.request.history
        if history is None and self.method.needs_history:
            self.progress.doing = "sampling a history"
            history = self.market.histories.default_sample(self.options.case, self.deadline.share(_HISTORY_SHARE))
            note = f"The history is a sample of {len(history)} scenarios."
            self.blank = replace(self.blank, notes=(*self.blank.notes, note))
        if history is None:
            return None
        return self.market.histories.past(history, request.question, request.inputs.keys)

    def answers(self, problem: Problem) -> list[E]:
        """The nearest answer, then the nearest that uses none of the inputs used so far, and so on."""
        answers = self.finished
        for left in range(1 + self.options.alternatives, 0, -1):
            turn = replace(problem, deadline=self.deadline.share(1.0 if left == 1 else 0.5))
            self.begin(turn)
            outcome, failure = self.search(turn, first=not answers)
            answer = replace(self.judge(turn, outcome), failure=failure)
            if answer.distance is None:
                return answers or [self.with_obstacle(answer, turn)]
            answers.append(replace(answer, runtime=turn.deadline.elapsed))
            problem = replace(problem, inputs=problem.inputs.without(answer.moved))
        return answers

    def begin(self, turn: Problem) -> None:
        self.turn = turn
        self.bound = self.progress.bound = 0.0
        self.progress.doing = f"searching for alternative {len(self.finished)}" if self.finished else "searching"
        self.progress.unit = self.blank.unit
        self.show_best()

    def search(self, problem: Problem, first: bool) -> tuple[Outcome, Failure | None]:
        """The method's claim. If the method fails, the nearest values that have passed the check stand."""
        if not len(problem.inputs):
            return Outcome(lower_bound=math.inf, converged=True), None
        try:
            return self.claim(problem), None
        except OutOfTime:
            return Outcome(self.best_checked(problem.inputs), self.bound), None
        except Exception as error:
            best = self.best_checked(problem.inputs)
            if best is None and first and not isinstance(error, SolverFailed):
                raise
            words = f"The search failed and stopped early: {error if isinstance(error, CflibError) else repr(error)}"
            return Outcome(best, notes=() if best is None else (words,), reason=words), Failure.of(error)

    def claim(self, problem: Problem) -> Outcome:
        outcome = self.resumed(problem)
        if not outcome.converged:
            check_time()  # a method that was cut off may have passed on less than it had found
        by_margin = outcome.tolerance > problem.margin and self.options.margin is None and self.method.proves
        if outcome.lower_bound == math.inf and by_margin:  # it may be only the margin that is in the way
            self.bound = 0.0
            finer = self.run(replace(problem, margin=_FINE_MARGIN, deadline=problem.deadline.share(0.1)))
            return outcome if finer.values is None else finer
        return outcome

    def resumed(self, problem: Problem) -> Outcome:
        """Run the method from the best answer so far, and keep any bound that was proved under wider limits."""
        if not self.method.proves:
            return self.run(problem)
        inputs, claims = problem.inputs, self.cache.claims
        wider = [each.outcome for each in claims if each.max_inputs >= self.max_inputs and each.inputs.includes(inputs)]
        highest = max(wider, key=lambda outcome: outcome.lower_bound, default=Outcome())
        known = replace(highest, values=None, notes=(), reason=None)
        best = self.best_checked(inputs) if claims else None
        radius = math.inf if best is None else inputs.distance(best)
        if known.lower_bound >= radius - (0 if best is None else known.tolerance * inputs.heaviest(best)):
            return replace(known, values=best, converged=True)
        outcome = self.run(replace(problem, radius=radius))
        if known.lower_bound > outcome.lower_bound:
            outcome = replace(outcome, lower_bound=known.lower_bound, tolerance=max(known.tolerance, outcome.tolerance))
        claims.append(Claim(inputs, self.max_inputs, outcome))
        return outcome

    def best_checked(self, inputs: Inputs) -> Floats | None:
        keys = set(inputs.keys)
        held = [dict(moved) for moved, verdict in self.cache.verdicts.items() if verdict.holds]
        within = [inputs.values(moved) for moved in held if len(moved) <= self.max_inputs and moved.keys() <= keys]
        return min(filter(inputs.allows, within), key=inputs.distance, default=None)

    def with_obstacle(self, answer: E, problem: Problem) -> E:
        """An answer without a change, with what stands in the way if it is impossible."""
        if answer.status == "unknown" and self.ruled_out(problem):
            answer = replace(answer, status="impossible", lower_bound=math.inf, converged=True, reason=None)
        if answer.status != "impossible" or answer.reason:
            return answer
        request, text = self.request, self.market.text
        try:
            obstacle = find_obstacle(self.market, request.question, request.inputs, self.solving)
            reason = text.obstacle(obstacle, request.question, request.inputs, self.options.strict)
            if obstacle.barrier is Barrier.NEVER_OPTIMAL:
                options = replace(self.solving, deadline=Deadline(_REASON_SECONDS))
                rivals = displaced(granted(request.case, request.question, options).moves)
                if len(rivals):
                    reason = f"{reason} {text.rivals(rivals)}"
        except CflibError as error:
            return replace(answer, reason=f"What stands in the way could not be worked out: {error}")
        return replace(answer, reason=reason, blocked_by=obstacle)

    def ruled_out(self, problem: Problem) -> bool:
        """A question that the rules forbid is impossible, whatever the method could prove."""
        deadline = Deadline(min(max(self.deadline.remaining, _LEAST_RULES_SECONDS), _REASON_SECONDS))
        try:
            return never_feasible(problem.program, problem.inputs, problem.solver, deadline)
        except (OutOfTime, SolverUnavailable):
            return False

    def judge(self, problem: Problem, outcome: Outcome) -> E:
        """Turn a method's claim into an answer. Only what passes the check and the user's limits is shown."""
        inputs, values = problem.inputs, outcome.values
        bound = max(float(outcome.lower_bound), 0.0) if self.method.proves else 0.0
        answer = replace(
            self.blank,
            lower_bound=bound / self.distance_scale,
            converged=outcome.converged,
            notes=self.blank.notes + outcome.notes,
            details=outcome.details,
        )
        if values is None and bound == math.inf and self.best_checked(inputs) is None:
            return replace(answer, status="impossible", reason=outcome.reason)
        if values is not None and not (inputs.allows(values) and self.check(inputs.moved(values)).holds):
            answer, values = replace(answer, converged=False), None
        if values is None:
            values = self.best_checked(inputs)
        if values is None:
            return replace(answer, converged=False, reason=self.why_unknown(problem, outcome))

        moved = inputs.moved(values)
        verdict, distance, notes = self.check(moved), inputs.distance(values), answer.notes
        tolerance = outcome.tolerance * inputs.heaviest(values)
        is_exact = not self.request.gap
        if bound > distance + tolerance and is_exact:  # a checked answer refutes the bound
            bound = 0.0
            notes += ("The method's lower bound lay beyond this checked answer, and was discarded.",)
        before = dict(zip(self.request.inputs.keys, self.request.inputs.factual.tolist(), strict=True))
        return replace(
            answer,
            status="minimal" if self.method.proves and distance - bound <= tolerance and is_exact else "found",
            distance=distance / self.distance_scale,
            lower_bound=min(bound, distance) / self.distance_scale,
            moved={key: (before[key], after) for key, after in self.in_own_units(moved).items()},
            counterfactual=verdict.market,
            tie=verdict.tie,
            notes=notes + verdict.notes + self.market.notes_on(problem, values, verdict.market),
        )

    def why_unknown(self, problem: Problem, outcome: Outcome) -> str:
        if outcome.values is not None:
            return "The method's candidate failed the check, and was discarded."
        if outcome.capped:
            size = amount(outcome.lower_bound / self.distance_scale, self.blank.unit)
            return f"The search stops at cflib's cap on a change, here {size}. Set max_change for a proof within it."
        if outcome.reason or outcome.notes:
            return outcome.reason or outcome.notes[0]
        nearly_over = problem.deadline.remaining <= problem.deadline.elapsed / 4 + 0.2
        if not nearly_over:
            return "The method ended without a candidate that passes the check."
        if self.solve_seconds > self.request.time_limit / 20:
            return _OUT_OF_TIME + _gap_advice(self.request.case, self.request.gap, self.request.gap)
        return _OUT_OF_TIME
