"""The public functions."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from cflib.answers.explaining import Learnt, Request, answer_request, gap_advice
from cflib.answers.explanation import saving
from cflib.answers.inputs import select_inputs
from cflib.answers.markets import market_kind
from cflib.answers.saved import check_saved
from cflib.answers.understanding import understand
from cflib.answers.why.asking import find_why
from cflib.arguments import (
    count,
    cut_to,
    decided,
    gap_of,
    market_of,
    positive,
    scenarios_of,
    schedule_of,
    solver_of,
    under_demand,
)
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline, enforced
from cflib.errors import CflibError, OutOfTime, find_name
from cflib.files.sources import load_case, reloaded
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.power.conditions import Condition, Price
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.schedule import FleetSchedule
from cflib.methods.choice import METHODS, choose_method, needs
from cflib.progress import showing
from cflib.protocol.history import History
from cflib.report.answer import Answer
from cflib.report.reason import Reason
from cflib.types import Name
from cflib.wording import number

_OTHER_MARKET = "The history is of the other of this source's simple and whole markets, so that one is explained."


def load(
    source: Any,
    *,
    market: str | None = None,
    outages: str | Iterable[str] | None = None,
    emergency: float | None = None,
    columns: Mapping[str, str | None] | None = None,
    step: int | None = None,
) -> Grid | Fleet:
    """Read a grid or a fleet from a case name, a path or a pandapower net. The source is never modified.

    Args:
        market: "whole", the market that the source states, or "simple", the paper's. Short names default to the latter.
        outages: for a grid, "lines" or the branches whose loss the dispatch must survive.
        emergency: the rating after an outage, as a multiple of the normal one.
        columns: maps the labels of a table of units to cflib's, as in {"Price ($/MWh)": "bid"}; "" leaves one out.
            It also serves the demands, schedules and histories that are given with the case, as in {"ND": "mw"}.
        step: the minutes of a fleet's period, for tables that have no clock.
    """
    if not isinstance(source, Grid | Fleet):
        case = load_case(source, columns, market, step)
    elif market is not None:
        raise CflibError(f"{source.name} is loaded already. Choose its market where you load it from its name or file.")
    else:
        case = reloaded(source, columns, step) if columns or step is not None else source
    if outages is None and emergency is None:
        return case
    if not isinstance(case, Grid):
        raise CflibError(f"outages and emergency are for DC grids. {case.name} has those that its file states.")
    return case.with_outages(outages, emergency)


def solve(
    case: Any,
    demand: Any = None,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float = 180,
    progress: bool = True,
) -> Dispatch | FleetSchedule:
    """Clear the market. The result has `.cost`, `.generation`, `.prices`, `.flows` and, for a fleet, `.commitment`.

    A fleet's solve stops within the relative `gap`, or with its best schedule after `time_limit` seconds. The result's
    `.gap` is what was proved.
    """
    case = under_demand(load(case), demand)
    solver, gap, deadline = solver_of(solver), gap_of(gap, case), Deadline(positive(time_limit, "time_limit"))
    if isinstance(case, Grid):
        with showing("solving the market", shown=progress):
            return market_kind(case).solve(case)
    try:
        with showing("solving the market", time_limit, progress):
            return market_kind(case).solve(case, solver, deadline, gap, best_effort=True)
    except OutOfTime as error:
        advice = "Allow more time, or load it with market='simple'."
        raise OutOfTime(f"No schedule of {case.name} was found in {number(time_limit)} s. {advice}") from error


def explain(
    case: Any,
    question: str | Condition | Iterable[Condition],
    demand: Any = None,
    *,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float = 60,
    history: Any = None,
    vary: str | Sequence[str] = "demand",
    only: Name | Iterable[Name] | None = None,
    freeze: Name | Iterable[Name] | None = None,
    max_change: Any = None,
    weights: Mapping[Any, float] | None = None,
    keep_total: bool = False,
    max_inputs: int | None = None,
    alternatives: int = 0,
    strict: bool = False,
    margin: float | None = None,
    proposition1: bool = False,
    gap: float | None = None,
    schedule: Any = None,
    threads: int = 1,
    progress: bool = True,
) -> Answer:
    """Find the smallest change of the inputs under which the market meets the question.

    Args:
        case: a loaded case, or anything that `load` takes.
        question: text such as "g5 >= 400 and price 4 <= 30" or "why was g5 skipped?", or typed conditions.
        demand: the factual demand: MW by load (DC), MW by period or by time (UC), a table, or the path of one.
        method: "auto" takes the default exact method for the request.
        solver: "highs", "scip" or "gurobi", for the methods that state a mixed-integer model.
        time_limit: seconds for the whole search. At the limit, the best checked answer is returned.
        history: past scenarios for the methods that use them: from `solve_history`, a table of demands, or a path.
        vary: what may change: "demand", "capacity", "ratings", "bids", or several of them.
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
        gap: solve a fleet's market only to this relative gap. An answer is then `found`, never `minimal`.
        schedule: the operator's decision, in place of the market's own: a table of commitments or outputs, or a path.
        threads: has no effect: every search runs on one thread.
        progress: after two seconds, show the best distance, the lower bound and the time on standard error.

    Raises:
        KeyboardInterrupt: after Ctrl-C. Its `answer` is the best checked one so far; None before the search began.
    """
    return _explain(SimpleNamespace(**locals()), None)


def _explain(given: SimpleNamespace, learnt: Learnt | None) -> Answer:
    """`given` has the arguments of `explain`. What was learnt belongs to their case, demand and history."""
    try:
        with showing("reading the question", shown=given.progress):
            return _answer(given, learnt)
    except KeyboardInterrupt as interrupt:
        vars(interrupt).setdefault("answer", None)
        raise


def _answer(given: SimpleNamespace, learnt: Learnt | None) -> Answer:
    own, history = load(given.case), given.history
    if isinstance(history, str | os.PathLike) and Path(history).suffix.lower() == ".npz":
        history = History.open(Path(history))
    if isinstance(history, History) and (named := market_of(history, own, given.demand)) is not own:
        own = replace(named, notes=(*named.notes, _OTHER_MARKET))
    case = learnt.case if learnt else under_demand(own, given.demand)
    history = history if history is None or isinstance(history, History) else solve_history(case, history)
    case = case if history is None or given.demand is not None else cut_to(case, history.demand)
    inputs = select_inputs(
        case, given.vary, given.only, given.freeze, given.max_change, given.weights, given.keep_total
    )
    solver, time_limit, gap = solver_of(given.solver), positive(given.time_limit, "time_limit"), gap_of(given.gap, case)
    deadline = Deadline(time_limit)
    schedule, schedule_notes = decided(case, schedule_of(case, given.schedule), solver, deadline)
    question, notes = understand(
        case, given.question, lambda: schedule or market_kind(case).solve(case, solver, deadline, gap), inputs.keys
    )
    prices, quadratic = sum(isinstance(each, Price) for each in question), isinstance(case, Grid) and case.quadratic
    needed = needs(len(question), prices, inputs, given.strict, given.proposition1, quadratic)
    method = choose_method(METHODS[case.kind], given.method, needed)
    if given.margin is not None and positive(given.margin, "margin") == math.inf:
        raise CflibError("margin must be finite.")
    count(given.threads, "threads", least=1)
    request = Request(
        case=case,
        usual=own if isinstance(own, Grid) and any(load.mw for load in own.loads) else case,
        question=question,
        inputs=inputs,
        method=method,
        solver=solver,
        time_limit=max(deadline.remaining, 1e-9) if schedule or notes else time_limit,
        history=history,
        max_inputs=None if given.max_inputs is None else count(given.max_inputs, "max_inputs", least=1),
        alternatives=count(given.alternatives, "alternatives", least=0),
        strict=bool(given.strict),
        margin=None if given.margin is None else float(given.margin),
        proposition1=bool(given.proposition1),
        gap=gap,
        schedule=schedule,
        progress=bool(given.progress),
    )
    learnt = learnt or Learnt(case)
    notes = (*notes, *schedule_notes, *case.notes)
    follow_up = partial(_again, vars(given) | {"case": own, "history": history}, learnt)
    known: dict[str, Any] = {"notes": notes, "gap": gap, "request": request, "follow_up": follow_up}
    return answer_request(request, Answer(case, question, request.strict, method, inputs.unit, **known), learnt)


def _again(earlier: dict[str, Any], learnt: Learnt, /, **changed: Any) -> Answer:
    for name in changed:
        if name not in earlier:
            find_name(name, earlier, "argument of explain")
    same_market = not changed.keys() & {"case", "demand", "history"}
    return _explain(SimpleNamespace(**earlier | changed), learnt if same_market else None)


def why(
    case: Any,
    question: str | Condition | Iterable[Condition],
    demand: Any = None,
    *,
    solver: str | None = None,
    time_limit: float = 180,
    gap: float | None = None,
    schedule: Any = None,
    progress: bool = True,
) -> Reason:
    """Say why the market does not meet the question as things stand. The arguments are those of `explain`.

    The result has `.extra_cost`, `.causes` and `.displaced`, and prints as sentences.
    """
    case = under_demand(load(case), demand)
    solver, gap, deadline = solver_of(solver), gap_of(gap, case), Deadline(positive(time_limit, "time_limit"))
    try:
        with showing("looking for the cause", time_limit, progress), enforced(time_limit):
            given, schedule_notes = decided(case, schedule_of(case, schedule), solver, deadline)
            optimum = market_kind(case).solve(case, solver, deadline, gap)
            conditions, notes = understand(case, question, lambda: given or optimum)
            notes = (*notes, *schedule_notes, *case.notes)
            known: dict[str, Any] = {"saving": given and saving(given, optimum), "notes": notes}
            return find_why(Reason, given or optimum, conditions, solver, deadline, gap, **known)
    except OutOfTime as error:
        raise OutOfTime(
            f"The time limit ran out while the market was solved.{gap_advice(case, gap, error.gap)}"
        ) from error


def solve_history(case: Any, demands: Any = None, *, size: int | None = None, seed: int = 0) -> History:
    """Solve past scenarios once, for `history=`: a table of demands with a row each, or a sample as in the paper."""
    case = load(case)
    market = market_kind(case)
    if demands is None:
        size = market.history_size if size is None else count(size, "size", least=1)
        return market.sample_history(case, size, count(seed, "seed", least=0), Deadline())
    if size is not None:
        raise CflibError("Give either demands or a size to sample, not both.")
    if isinstance(demands, str | os.PathLike) and Path(demands).suffix.lower() == ".npz":
        demands = History.open(Path(demands))
    if isinstance(demands, History):
        market_of(demands, case)
        return demands
    case, demands = scenarios_of(case, demands)
    return market.record_history(cut_to(case, demands), demands, Deadline())


def check(answer: str | os.PathLike[str], case: Any) -> Verdict[Any]:
    """Solve the market afresh on a saved answer. The result has `.holds`, `.tie`, `.notes` and `.market`."""
    return check_saved(Path(answer), load(case))
