"""The public functions."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from cflib.answers.explaining import answer_request, unsolved
from cflib.answers.inputs import select_inputs
from cflib.answers.request import Cache, Options, Request, method_for
from cflib.answers.saved import check_saved
from cflib.answers.why.asking import find_why
from cflib.answers.why.reason import Reason
from cflib.arguments import count, decided, gap_of, opened, solve_options, under_demand, validated
from cflib.checking.fresh import back_end
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline, enforced
from cflib.errors import CflibError, OutOfTime, find_name
from cflib.files.sources import case_of
from cflib.progress import showing
from cflib.protocol.case import Case, R
from cflib.protocol.history import History
from cflib.protocol.solving import SolveOptions
from cflib.report.answer import Answer
from cflib.types import Given, Name


class _PypsaNetwork(Protocol):
    @property
    def snapshots(self) -> object: ...


# What `load` takes. A pandapower net is a mapping, and Pyomo's models have no types.
Source = str | os.PathLike[str] | Mapping[str, Given] | _PypsaNetwork


def load(
    source: Case | Source,
    *,
    market: str | None = None,
    outages: str | Iterable[str] | None = None,
    emergency: float | None = None,
    columns: Mapping[str, str | None] | None = None,
    step: int | None = None,
) -> Given:
    """Read a case from a name, a path, a pandapower net, a Pyomo model or a PyPSA network, which is never modified.

    The result is a `Grid`, a `Fleet` or the user's own model, whichever the source turns out to hold.

    Args:
        market: "whole", the market that the source states, or "simple", the paper's. Short names default to the latter.
        outages: for a grid, "lines" or the branches whose loss the dispatch must survive.
        emergency: the rating after an outage, as a multiple of the normal one.
        columns: maps the labels of a table of units to cflib's, as in {"Price ($/MWh)": "bid"}; "" leaves one out.
            It also serves the demands, schedules and histories that are given with the case, as in {"ND": "mw"}.
        step: the minutes of a fleet's period, for tables that have no clock.
    """
    return case_of(source, market, outages, emergency, columns, step)


def solve(
    case: Case[R] | Source,
    demand: Given = None,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float = 180,
    progress: bool = True,
) -> R:
    """Clear the market. The result has `.cost`, `.generation`, `.prices`, `.flows` and, for a fleet, `.commitment`.

    A fleet's solve stops within the relative `gap`, or with its best schedule after `time_limit` seconds. The result's
    `.gap` is what was proved.
    """
    loaded: Case[R] = under_demand(load(case), demand)
    solves = back_end(loaded, solve_options(loaded, solver, gap, time_limit))
    try:
        with showing("solving the market", time_limit if solves.market.structure.integer else math.inf, progress):
            return solves.solve(best_effort=True)
    except OutOfTime as error:
        raise OutOfTime(solves.market.text.unsolved(time_limit)) from error


def explain(
    case: Case[R] | Source,
    question: Given,
    demand: Given = None,
    *,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float = 60,
    history: Given = None,
    vary: Given = None,
    only: Name | Iterable[Name] | None = None,
    freeze: Name | Iterable[Name] | None = None,
    max_change: Given = None,
    weights: Mapping[Given, float] | None = None,
    keep_total: bool = False,
    max_inputs: int | None = None,
    alternatives: int = 0,
    strict: bool = False,
    margin: float | None = None,
    proposition1: bool = False,
    gap: float | None = None,
    schedule: Given = None,
    threads: int = 1,
    progress: bool = True,
) -> Answer[R]:
    """Find the smallest change of the inputs under which the market meets the question.

    Args:
        case: a loaded case, or anything that `load` takes.
        question: text such as "g5 >= 400 and price 4 <= 30" or "why was g5 skipped?", or typed conditions.
            On a model, linear conditions on its variables, as text or as Pyomo expressions.
        demand: the factual demand: MW by load (DC), MW by period or by time (UC), a table, or the path of one.
        method: "auto" takes the default exact method for the request.
        solver: "highs", "scip" or "gurobi", for the methods that state a mixed-integer model.
        time_limit: seconds for the whole search. At the limit, the best checked answer is returned.
        history: past scenarios for the methods that use them: from `solve_history`, a table of demands, or a path.
        vary: what may change: "demand", which is the default, "capacity", "ratings", "bids", or several of them.
            On a model there is no default: name its parameters or constraints, or "upper x", "lower x" or "cost x".
        only: the only inputs that may move.
        freeze: inputs that may not move.
        max_change: 50, "10%" or a range such as (-5, 20); for all inputs, or a mapping by input or kind.
        weights: the distance that one MW or $/MWh of change counts for, by input or kind.
        keep_total: total demand stays the same.
        max_inputs: at most this many inputs change.
        alternatives: look for up to this many further answers, each using inputs that no earlier one uses.
        strict: the question must hold in every optimal solution, not just in one.
        margin: in unit commitment, the MW by which a rival schedule must miss the demand: 0.01 on an ordinary fleet.
        proposition1: add the paper's Proposition 1 as a constraint.
        gap: solve a mixed-integer market only to this relative gap. An answer is then `found`, never `minimal`.
        schedule: the operator's decision, in place of the market's own: a table of commitments or outputs, or a path.
        threads: has no effect: every search runs on one thread.
        progress: after two seconds, show the best distance, the lower bound and the time on standard error.

    Raises:
        KeyboardInterrupt: after Ctrl-C. Its `answer` is the best checked one so far; None before the search began.
    """
    options = Options(
        case=case,
        question=question,
        demand=demand,
        method=method,
        solver=solver,
        time_limit=time_limit,
        history=history,
        vary=vary,
        only=only,
        freeze=freeze,
        max_change=max_change,
        weights=weights,
        keep_total=keep_total,
        max_inputs=max_inputs,
        alternatives=alternatives,
        strict=strict,
        margin=margin,
        proposition1=proposition1,
        gap=gap,
        schedule=schedule,
        threads=threads,
        progress=progress,
    )
    return _explain(options, None)


def _explain(options: Options, cache: Cache | None) -> Answer:
    """The cache belongs to the case, the demand and the history of these options."""
    try:
        with showing("reading the question", shown=options.progress):
            request, notes = _request(validated(options), cache)
            cache = cache or Cache(request.case)
            blank = Answer(
                case=request.case,
                question=request.question,
                strict=request.options.strict,
                method=request.method,
                unit=request.inputs.unit,
                notes=notes,
                gap=request.gap,
                request=request,
                follow_up=partial(_again, request.options, cache),
            )
            return answer_request(request, blank, cache)
    except KeyboardInterrupt as interrupt:
        vars(interrupt).setdefault("answer", None)
        raise


def _request(options: Options, cache: Cache | None) -> tuple[Request, tuple[str, ...]]:
    """With the notes on how the arguments were read."""
    loaded, history = load(options.case), opened(options.history)
    if isinstance(history, History):
        loaded = loaded.market.histories.owner(history, options.demand)
    case = cache.case if cache else under_demand(loaded, options.demand)
    if history is not None and not isinstance(history, History):
        history = case.market.histories.record(history)
    if history is not None and options.demand is None:
        case = case.market.histories.fitted_to(history.demand)

    inputs = select_inputs(
        case, options.vary, options.only, options.freeze, options.max_change, options.weights, options.keep_total
    )
    solving = SolveOptions(options.solver, Deadline(options.time_limit), gap_of(options.gap, case))
    schedule, schedule_notes = decided(case, options.schedule, solving)
    question, notes = case.market.understand(
        options.question, lambda: back_end(case, solving).solve() if schedule is None else schedule, inputs.keys
    )
    has_solved = schedule is not None or bool(notes)
    request = Request(
        options=replace(options, case=loaded, history=history),
        case=case,
        question=question,
        inputs=inputs,
        method=method_for(case, question, inputs, options.method, options.strict, options.proposition1),
        history=history,
        gap=solving.gap,
        schedule=schedule,
        time_limit=max(solving.deadline.remaining, 1e-9) if has_solved else options.time_limit,
    )
    return request, (*notes, *schedule_notes, *case.notes)


def _again(earlier: Options, cache: Cache, /, **changed: Given) -> Answer:
    arguments = [each.name for each in fields(Options)]
    changed = {find_name(name, arguments, "argument of explain"): value for name, value in changed.items()}
    same_market = not changed.keys() & {"case", "demand", "history"}
    return _explain(replace(earlier, **changed), cache if same_market else None)


def why(
    case: Case[R] | Source,
    question: Given,
    demand: Given = None,
    *,
    solver: str | None = None,
    time_limit: float = 180,
    gap: float | None = None,
    schedule: Given = None,
    progress: bool = True,
) -> Reason[R]:
    """Say why the market does not meet the question as things stand. The arguments are those of `explain`.

    The result has `.extra_cost`, `.causes` and `.displaced`, and prints as sentences.
    """
    loaded: Case[R] = under_demand(load(case), demand)
    market, solving = loaded.market, solve_options(loaded, solver, gap, time_limit)
    try:
        with showing("looking for the cause", time_limit, progress), enforced(time_limit):
            given, schedule_notes = decided(loaded, schedule, solving)
            optimum = back_end(loaded, solving).solve()
            decision = optimum if given is None else given
            conditions, notes = market.understand(question, lambda: decision)
            notes = (*notes, *schedule_notes, *loaded.notes)
            saving = None if given is None else market.saving(given, optimum)
            return find_why(decision, conditions, solving, saving=saving, notes=notes)
    except OutOfTime as error:
        raise OutOfTime(unsolved(loaded, solving.gap, error)) from error


def solve_history(case: Case | Source, demands: Given = None, *, size: int | None = None, seed: int = 0) -> History:
    """Solve past scenarios once, for `history=`: a table of demands with a row each, or a sample as in the paper."""
    histories = load(case).market.histories
    if demands is None:
        size = histories.size if size is None else count(size, "size", least=1)
        return histories.sample(size, count(seed, "seed", least=0), Deadline())
    if size is not None:
        raise CflibError("Give either demands or a size to sample, not both.")
    demands = opened(demands)
    if isinstance(demands, History):
        histories.owner(demands)
        return demands
    return histories.record(demands)


def check(answer: str | os.PathLike[str], case: Case[R] | Source) -> Verdict[R]:
    """Solve the market afresh on a saved answer. The result has `.holds`, `.tie`, `.notes` and `.market`."""
    return check_saved(Path(answer), load(case))
