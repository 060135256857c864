"""From a request to a checked answer: run the method, check its claim, and decide what may be said."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from cflib import progress
from cflib.answers.explanation import Explanation
from cflib.answers.markets import market_kind
from cflib.answers.notes import notes_on
from cflib.answers.why.asking import granted
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline, check_time, enforced
from cflib.errors import CflibError, OutOfTime, SolverFailed, SolverUnavailable
from cflib.markets.power.conditions import Question
from cflib.methods.choice import METHODS
from cflib.methods.few_inputs import with_few_inputs
from cflib.methods.problem import MARGIN_MW, Outcome, Past, Problem, Run
from cflib.program.inputs import Inputs
from cflib.program.relaxation import never_feasible
from cflib.protocol.case import Case
from cflib.protocol.history import History
from cflib.types import Floats, Key
from cflib.wording import listing, number

E = TypeVar("E", bound=Explanation)

_HISTORY_SHARE = 0.4  # of the time limit, when the history has to be sampled
_REASON_SECONDS = 10
_LEAST_RULES_SECONDS = 0.5
FAILED = "The search failed and stopped early:"
_FINE_MARGIN_MW = 1e-4
_GAPS = 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2
_OUT_OF_TIME = "The time limit ran out."
_INTERRUPTED = "The search was interrupted."
_CARRIED = "The best checked answer so far is the `answer` of this exception; at a prompt, `sys.last_value.answer`."


@dataclass(frozen=True, eq=False)
class Request:
    """The validated arguments of `explain`."""

    case: Case
    usual: Case  # under the demand that a history is sampled around
    question: Question
    inputs: Inputs
    method: str
    solver: str | None
    time_limit: float
    history: History | None
    max_inputs: int | None
    alternatives: int
    strict: bool
    margin: float | None
    proposition1: bool
    gap: float
    schedule: Any  # the operator's, as a solution of the market; or None
    progress: bool = True


@dataclass(eq=False)
class Learnt:
    """What earlier questions on one case have shown. All but the schedules go by what a verdict depends on."""

    case: Any
    schedules: list[Floats] = field(default_factory=list)
    verdicts: dict[Any, dict[frozenset[tuple[Key, float]], Verdict[Any]]] = field(default_factory=dict)
    claims: dict[Any, list[tuple[Inputs, float, Outcome]]] = field(default_factory=dict)  # with their `max_inputs`


def answer_request(request: Request, blank: E, learnt: Learnt) -> E:
    """`blank` is the answer before anything is known."""
    size = len(request.inputs) * math.prod(len(getattr(request.case, part, ())) for part in ("units", "buses"))
    progress.current().begin("preparing the search", compiling=True)
    run = METHODS[request.case.kind][request.method].load(size)  # importing and compiling are not the question's time
    if request.max_inputs is not None:
        run = partial(with_few_inputs, run, request.max_inputs)
    explaining = _Explaining(request, run, blank, learnt)
    try:
        with enforced(request.time_limit):
            answer = explaining.answer()
    except OutOfTime as error:
        advice = gap_advice(request.case, request.gap, error.gap)
        unsolved = f"The time limit ran out while the market was solved.{advice}"
        answer = explaining.so_far(unsolved if explaining.turn is None else _OUT_OF_TIME)
    except KeyboardInterrupt as interrupt:
        so_far = replace(explaining.so_far(_INTERRUPTED), runtime=explaining.deadline.elapsed)
        vars(interrupt)["answer"] = so_far
        if so_far.distance is not None:
            interrupt.add_note(_CARRIED)
        raise
    return replace(answer, runtime=explaining.deadline.elapsed)


def gap_advice(case: Case, gap: float, reached: float | None) -> str:
    """A sentence that names a gap at which a fleet's market would be solved sooner."""
    if case.kind != "uc":
        return ""
    enough = next((each for each in _GAPS if each > 2 * max(gap, 4e-3 if reached is None else reached)), None)
    proved = f" It was proved within {reached * 100:.2g} %." if reached and reached > gap else ""
    return f"{proved} Allow more time" + (f", or give gap={enough:g}." if enough else ".")


class _Explaining(Generic[E]):
    """Methods work in the case's working units. Here those are converted, there and back."""

    def __init__(self, request: Request, run: Run, blank: E, learnt: Learnt) -> None:
        self.request, self.run, self.blank, self.deadline = request, run, blank, Deadline(request.time_limit)
        self.case, self.market, self.scale = request.case, market_kind(request.case), request.case.scale
        self.method = METHODS[self.case.kind][request.method]
        self.factor = request.inputs.distance_factor(self.scale)
        self.gap, self.solve_seconds = request.gap, 0.0
        key = (
            request.question,
            request.strict,
            request.gap,
            request.solver,
            request.method,
            request.margin,
            request.proposition1,
        )
        self.schedules, self.verdicts = learnt.schedules, learnt.verdicts.setdefault(key, {})
        self.claims = learnt.claims.setdefault(key, [])
        self.progress = progress.current()
        self.finished: list[E] = []  # the answer, and then its alternatives
        self.turn: Problem | None = None  # that of the search under way
        self.bound = 0.0  # the highest that this search has reported

    def answer(self) -> E:
        request = self.request
        self.progress.begin("solving the market", request.time_limit)
        optimum, given = self.market.solve(self.case, request.solver, self.deadline, self.gap), request.schedule
        self.blank = replace(self.blank, factual=given or optimum, optimum=given and optimum)
        self.solve_seconds = self.deadline.elapsed
        problem = Problem(
            lambda keys: self.market.program(self.case, request.question, keys, self.deadline),
            self.check,
            request.inputs.scaled(self.scale),
            self.deadline,
            request.solver,
            None,
            request.strict,
            MARGIN_MW if request.margin is None else request.margin * self.scale.mw,
            request.proposition1,
            request.gap,
            self.schedules,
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
            self.progress.bound = bound / self.factor

    def show_best(self) -> None:
        if self.turn:
            best = self.best_checked(self.turn.inputs)
            self.progress.best = math.inf if best is None else self.turn.inputs.distance(best) / self.factor

    def check(self, moved: Mapping[Key, float], known: Sequence[Floats] = ()) -> Verdict[Any]:
        if (key := frozenset(moved.items())) not in self.verdicts:
            request, changed = self.request, self.case.changed(self.in_own_units(moved))
            found = [verdict.solution for verdict in self.verdicts.values() if verdict.solution is not None]
            found += [request.schedule.solution] if self.gap and request.schedule else []
            try:
                verdict = self.market.check(
                    changed, request.question, request.strict, request.solver, self.deadline, self.gap, [*known, *found]
                )
            except SolverFailed:
                if not moved:
                    raise
                verdict = Verdict(False, None)
            self.verdicts[key] = verdict
            if verdict.holds and request.progress:
                self.show_best()
        return self.verdicts[key]

    def in_own_units(self, moved: Mapping[Key, float]) -> dict[Key, float]:
        return {key: value / self.scale.of_input(key[0]) for key, value in moved.items()}

    def past(self) -> Past | None:
        request, history = self.request, self.request.history
        if history is None and self.method.needs_history:
            self.progress.doing = "sampling a history"
            deadline = self.deadline.share(_HISTORY_SHARE)
            history = self.market.sample_history(request.usual, self.market.history_size, 0, deadline)
            note = f"The history is a sample of {len(history)} scenarios."
            self.blank = replace(self.blank, notes=(*self.blank.notes, note))
        if history is None:
            return None
        demand = history.demand.to_numpy(float).T * self.scale.mw
        inputs = {
            ("demand", name): values for name, values in zip(history.demand.columns.tolist(), demand, strict=True)
        }
        solutions = partial(self.market.recorded, self.case, request.inputs.keys, history)
        return Past(inputs, self.market.met(self.case, request.question, history.outcomes), solutions)

    def answers(self, problem: Problem) -> list[E]:
        """The nearest answer, then the nearest that uses none of the inputs used so far, and so on."""
        answers = self.finished
        for left in range(1 + self.request.alternatives, 0, -1):
            turn = replace(problem, deadline=self.deadline.share(1.0 if left == 1 else 0.5))
            self.begin(turn)
            answer = self.judge(turn, self.search(turn, first=not answers))
            if answer.status == "unknown" and not answers and self.ruled_out(turn):
                answer = replace(answer, status="impossible", lower_bound=math.inf, converged=True, reason=None)
            if answer.status == "impossible" and not answers and not answer.reason:
                answer = replace(answer, reason=self.why_impossible())
            if answer.distance is None:
                return answers or [answer]
            answers.append(replace(answer, runtime=turn.deadline.elapsed))
            problem = replace(problem, inputs=problem.inputs.without(answer.moved))
        return answers

    def begin(self, turn: Problem) -> None:
        self.turn = turn
        self.bound = self.progress.bound = 0.0
        self.progress.doing = f"searching for alternative {len(self.finished)}" if self.finished else "searching"
        self.progress.unit = self.blank.unit
        self.show_best()

    def search(self, problem: Problem, first: bool) -> Outcome:
        """The method's claim. If the method fails, the nearest values that have passed the check stand."""
        if not len(problem.inputs):
            return Outcome(lower_bound=math.inf, converged=True)
        try:
            outcome = self.resumed(problem)
            if not outcome.converged:
                check_time()  # a method that was cut off may have passed on less than it had found
            by_margin = outcome.tolerance > problem.margin and self.request.margin is None and self.method.proves
            if outcome.lower_bound == math.inf and by_margin:  # it may be only the margin that is in the way
                self.bound = 0.0
                finer = self.run(replace(problem, margin=_FINE_MARGIN_MW, deadline=problem.deadline.share(0.1)))
                return outcome if finer.values is None else finer
            return outcome
        except Exception as error:
            best = self.best_checked(problem.inputs)
            if isinstance(error, OutOfTime):
                return Outcome(best, self.bound)
            if best is None and first and not isinstance(error, SolverFailed):
                raise
            failure = f"{FAILED} {error if isinstance(error, CflibError) else repr(error)}"
            return Outcome(best, notes=(failure,) * (best is not None), reason=failure)

    def resumed(self, problem: Problem) -> Outcome:
        """Run the method from the best answer so far, and keep any bound that was proved under wider limits."""
        inputs, most = problem.inputs, self.request.max_inputs or math.inf
        if not self.method.proves:
            return self.run(problem)
        wider = [claim for earlier, count, claim in self.claims if count >= most and earlier.includes(inputs)]
        known = replace(
            max(wider, key=lambda claim: claim.lower_bound, default=Outcome()), values=None, notes=(), reason=None
        )
        best = self.best_checked(inputs) if self.claims else None
        radius = math.inf if best is None else inputs.distance(best)
        if known.lower_bound >= radius - (0 if best is None else known.tolerance * inputs.heaviest(best)):
            return replace(known, values=best, converged=True)
        outcome = self.run(replace(problem, radius=radius))
        if known.lower_bound > outcome.lower_bound:
            outcome = replace(outcome, lower_bound=known.lower_bound, tolerance=max(known.tolerance, outcome.tolerance))
        self.claims.append((inputs, most, outcome))
        return outcome

    def best_checked(self, inputs: Inputs) -> Any:
        most, keys = self.request.max_inputs or math.inf, set(inputs.keys)
        held = [dict(moved) for moved, verdict in self.verdicts.items() if verdict.holds and len(moved) <= most]
        allowed = filter(inputs.allows, (inputs.values(moved) for moved in held if moved.keys() <= keys))
        return min(allowed, key=inputs.distance, default=None)

    def ruled_out(self, problem: Problem) -> bool:
        """A question that the rules forbid is impossible, whatever the method could prove."""
        deadline = Deadline(min(max(self.deadline.remaining, _LEAST_RULES_SECONDS), _REASON_SECONDS))
        try:
            return never_feasible(problem.program, problem.inputs, problem.solver, deadline)
        except (OutOfTime, SolverUnavailable):
            return False

    def why_impossible(self) -> str:
        request = self.request
        try:
            arguments = request.question, request.inputs, request.strict, request.solver, self.deadline
            reason = self.market.why_impossible(self.case, *arguments)
            if not reason.startswith("It is feasible"):
                return reason
            moves = granted(self.case, request.question, request.solver, Deadline(_REASON_SECONDS), request.gap)[
                "moves"
            ]
            rivals = listing(moves[moves < 0].sort_values().index.tolist(), most=4)
            return reason + f" As things stand, it would take output from {rivals}." * bool(rivals)
        except CflibError as error:
            return f"What stands in the way could not be worked out: {error}"

    def judge(self, problem: Problem, outcome: Outcome) -> E:
        """Turn a method's claim into an answer. Only what passes the check and the user's limits is shown."""
        inputs, values, notes = problem.inputs, outcome.values, self.blank.notes + outcome.notes
        bound = max(float(outcome.lower_bound), 0.0) if self.method.proves else 0.0
        answer = replace(self.blank, lower_bound=bound / self.factor, converged=outcome.converged, notes=notes)
        answer = replace(answer, details=outcome.details)
        if values is None and bound == math.inf and self.best_checked(inputs) is None:
            return replace(answer, status="impossible", reason=outcome.reason)
        if values is None or not (inputs.allows(values) and self.check(inputs.moved(values)).holds):
            answer, values = replace(answer, converged=answer.converged and values is None), self.best_checked(inputs)
        if values is None:
            return replace(answer, converged=False, reason=self.why_unknown(problem, outcome))

        verdict, distance = self.check(inputs.moved(values)), inputs.distance(values)
        tolerance = outcome.tolerance * inputs.heaviest(values)
        if bound > distance + tolerance and not self.gap:  # a checked answer refutes the bound
            bound, notes = 0.0, (*notes, "The method's lower bound lay beyond this checked answer, and was discarded.")
        before = dict(zip(self.request.inputs.keys, self.request.inputs.factual.tolist(), strict=True))
        return replace(
            answer,
            status="minimal" if self.method.proves and distance - bound <= tolerance and not self.gap else "found",
            distance=distance / self.factor,
            lower_bound=min(bound, distance) / self.factor,
            moved={key: (before[key], after) for key, after in self.in_own_units(inputs.moved(values)).items()},
            counterfactual=verdict.market,
            tie=verdict.tie,
            notes=notes + verdict.notes + notes_on(problem, values, verdict.market),
        )

    def why_unknown(self, problem: Problem, outcome: Outcome) -> str:
        if outcome.values is not None:
            return "The method's candidate failed the check, and was discarded."
        if outcome.capped:
            size = f"{number(outcome.lower_bound / self.factor)} {self.blank.unit}"
            return f"The search stops at cflib's cap on a change, here {size}. Set max_change for a proof within it."
        if outcome.reason or outcome.notes:
            return outcome.reason or outcome.notes[0]
        nearly_over = problem.deadline.remaining <= problem.deadline.elapsed / 4 + 0.2
        if not nearly_over:
            return "The method ended without a candidate that passes the check."
        slow = self.solve_seconds > self.request.time_limit / 20
        return _OUT_OF_TIME + slow * gap_advice(self.case, self.request.gap, self.request.gap)
