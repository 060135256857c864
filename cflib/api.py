"""The public functions: they take what users have at hand, and refuse what makes no sense."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from cflib.answers.explaining import Request, answer_request
from cflib.answers.markets import market_kind
from cflib.answers.saved import check_saved
from cflib.answers.understanding import understand
from cflib.cases.case import Case, markets_of
from cflib.cases.fleet import Fleet
from cflib.cases.grid import Grid
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import CflibError, OutOfTime, find_name
from cflib.files.history import History
from cflib.files.sources import load_case
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.uc.outcome import Market
from cflib.methods.choice import METHODS, choose_method, needs
from cflib.program.clearing import GAP
from cflib.program.solvers import SOLVERS
from cflib.questions.conditions import Condition, Price
from cflib.questions.limits import select_inputs
from cflib.report.answer import Answer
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
) -> Grid | Fleet:
    """Read a grid or a fleet from a case name, a path or a pandapower net. The source is never modified.

    Args:
        market: "whole", the market that the source states, or "simple", the paper's. Short names default to the latter.
        outages: for a grid, "lines" or the branches whose loss the dispatch must survive.
        emergency: the rating after an outage, as a multiple of the normal one.
        columns: maps the labels of a table of units to cflib's, as in {"Price ($/MWh)": "bid"}; "" leaves one out.
    """
    if columns or not isinstance(source, Grid | Fleet):
        case = load_case(source, columns, market)
    elif market is None:
        case = source
    else:
        raise CflibError(f"{source.name} is loaded already. Choose its market where you load it from its name or file.")
    if outages is None and emergency is None:
        return case
    if not isinstance(case, Grid):
        raise CflibError(f"outages and emergency are for DC grids. {case.name} has those that its file states.")
    return case.with_outages(outages, emergency)


def solve(
    case: Any, demand: Any = None, *, solver: str | None = None, gap: float | None = None, time_limit: float = 180
) -> Dispatch | Market:
    """Clear the market. The result has `.cost`, `.generation`, `.prices`, `.flows` and, for a fleet, `.commitment`.

    A fleet's solve stops within the relative `gap`, or with its best schedule after `time_limit` seconds. The result's
    `.gap` is what was proved.
    """
    case = _under_demand(load(case), demand)
    solver, gap, deadline = _solver(solver), _gap(gap, case), Deadline(_positive(time_limit, "time_limit"))
    if isinstance(case, Grid):
        return market_kind(case).solve(case)
    try:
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
) -> Answer:
    """Find the smallest change of the inputs under which the market meets the question.

    Args:
        case: a loaded case, or anything that `load` takes.
        question: text such as "g5 >= 400 and price 4 <= 30" or "why was g5 skipped?", or typed conditions.
        demand: the factual demand: MW by load (DC), MW per hour (UC), or the path of a table.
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
    """
    own = load(case)
    if isinstance(history, str | os.PathLike) and Path(history).suffix.lower() == ".npz":
        history = History.open(Path(history))
    if isinstance(history, History) and (named := _market_of(history, own)) is not own:
        own = replace(named, notes=(*named.notes, _OTHER_MARKET))
    case = _under_demand(own, demand)
    history = history if history is None or isinstance(history, History) else solve_history(case, history)
    if history is not None and demand is None:
        case = _cut_to(case, history.demand)
    market = market_kind(case)
    inputs = select_inputs(case, vary, only, freeze, max_change, weights, keep_total)
    solver, time_limit, gap = _solver(solver), _positive(time_limit, "time_limit"), _gap(gap, case)
    factual = partial(market.solve, case, solver, Deadline(time_limit), **{"gap": gap} if gap else {})
    conditions, notes = understand(case, question, factual, inputs.keys)
    prices = sum(isinstance(condition, Price) for condition in conditions)
    quadratic = isinstance(case, Grid) and case.quadratic
    needed = needs(len(conditions), prices, inputs, strict, proposition1, quadratic)
    method = choose_method(METHODS[case.kind], method, needed)
    if margin is not None and _positive(margin, "margin") == math.inf:
        raise CflibError("margin must be finite.")
    request = Request(
        case=case,
        usual=own if isinstance(own, Grid) and any(load.mw for load in own.loads) else case,
        question=conditions,
        inputs=inputs,
        method=method,
        solver=solver,
        time_limit=time_limit,
        history=history,
        max_inputs=None if max_inputs is None else _count(max_inputs, "max_inputs", least=1),
        alternatives=_count(alternatives, "alternatives", least=0),
        strict=bool(strict),
        margin=None if margin is None else float(margin),
        proposition1=bool(proposition1),
        gap=gap,
    )
    answer = answer_request(request, Answer)
    return replace(answer, notes=(*notes, *answer.notes))


def solve_history(case: Any, demands: Any = None, *, size: int | None = None, seed: int = 0) -> History:
    """Solve past scenarios once, for `history=`: a table of demands with a row each, or a sample as in the paper."""
    case = load(case)
    market = market_kind(case)
    if demands is None:
        size = market.history_size if size is None else _count(size, "size", least=1)
        return market.sample_history(case, size, _count(seed, "seed", least=0), Deadline())
    if size is not None:
        raise CflibError("Give either demands or a size to sample, not both.")
    if isinstance(demands, str | os.PathLike):
        from cflib.files.tables.demand import read_history

        path = Path(demands)
        demands = History.open(path) if path.suffix.lower() == ".npz" else read_history(path, case)
    if isinstance(demands, History):
        _market_of(demands, case)
        return demands
    if not isinstance(demands, pd.DataFrame) or demands.empty:
        raise CflibError("A history is a DataFrame with a row per scenario, a path, or the result of solve_history.")
    return market.record_history(_cut_to(case, demands), demands, Deadline())


def _market_of(history: History, case: Grid | Fleet) -> Grid | Fleet:
    """The market of the case's source on which the history was solved."""
    for market in markets_of(case):
        if _cut_to(market, history.demand).fingerprint() == history.fingerprint:
            return market
    raise CflibError(f"This history was solved on another market than {case.name}. Solve its demands again.")


def _cut_to(case: Any, days: pd.DataFrame) -> Any:
    """Days that are shorter than a whole market's horizon cut it, as a shorter demand does."""
    shorter = isinstance(case, Fleet) and case.can_be_cut and days.shape[1] < case.hours
    return case.with_demand(case.demand_mw[: days.shape[1]]) if shorter else case


def check(answer: str | os.PathLike[str], case: Any) -> Verdict[Any]:
    """Solve the market afresh on a saved answer. The result has `.holds`, `.tie`, `.notes` and `.market`."""
    return check_saved(Path(answer), load(case))


def _under_demand(case: Case, demand: Any) -> Case:
    if isinstance(demand, str | os.PathLike):
        from cflib.files.tables.demand import read_demand

        demand = read_demand(Path(demand), case)
    return case if demand is None else case.with_demand(demand)


def _solver(solver: str | None) -> str | None:
    return None if solver is None else find_name(solver, SOLVERS, "solver")


def _gap(gap: Any, case: Case) -> float:
    """0 where the market is solved exactly, as a grid always is."""
    if gap is not None and not (isinstance(gap, Real) and 0 <= float(gap) < 1):
        raise CflibError(f"gap is a share of the cost from 0 to below 1, such as 1e-3; not {gap!r}.")
    return float(gap) if gap is not None and float(gap) > GAP and isinstance(case, Fleet) else 0.0


def _positive(value: Any, what: str) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise CflibError(f"{what} must be a number above 0, not {value!r}.")
    return float(value)


def _count(value: Any, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CflibError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
