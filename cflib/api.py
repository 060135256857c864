"""The public functions: they take what users have at hand, and refuse what makes no sense."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from cflib.answers.explaining import Request, answer_request
from cflib.answers.markets import market_kind
from cflib.answers.saved import check_saved
from cflib.cases.case import Case, markets_of
from cflib.cases.fleet import Fleet
from cflib.cases.grid import Grid
from cflib.checking.verdict import Verdict
from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.files.history import History
from cflib.files.sources import load_case
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.uc.outcome import Market
from cflib.methods.choice import METHODS, choose_method, needs
from cflib.program.solvers import SOLVERS
from cflib.questions.conditions import Condition, Price
from cflib.questions.limits import select_inputs
from cflib.questions.parser import as_question
from cflib.report.answer import Answer
from cflib.types import Name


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


def solve(case: Any, demand: Any = None, *, solver: str | None = None) -> Dispatch | Market:
    """Clear the market. The result has `.cost`, `.generation`, and `.prices` and `.flows` or `.commitment`."""
    case = _under_demand(load(case), demand)
    return market_kind(case).solve(case, _solver(solver), Deadline())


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
) -> Answer:
    """Find the smallest change of the inputs under which the market meets the question.

    Args:
        case: a loaded case, or anything that `load` takes.
        question: text such as "g5 >= 400 and price 4 <= 30", or typed conditions.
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
    """
    own = load(case)
    if isinstance(history, str | os.PathLike) and Path(history).suffix.lower() == ".npz":
        history = History.open(Path(history))
    if isinstance(history, History) and (named := _market_of(history, own)) is not own:
        note = (
            "The history was solved on the other of this source's simple and whole markets, so that one is explained."
        )
        own = replace(named, notes=(*named.notes, note))
    case = _under_demand(own, demand)
    market = market_kind(case)
    conditions = market.resolve(case, as_question(question))
    inputs = select_inputs(case, vary, only, freeze, max_change, weights, keep_total)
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
        solver=_solver(solver),
        time_limit=_positive(time_limit, "time_limit"),
        history=history if history is None or isinstance(history, History) else solve_history(case, history),
        max_inputs=None if max_inputs is None else _count(max_inputs, "max_inputs", least=1),
        alternatives=_count(alternatives, "alternatives", least=0),
        strict=bool(strict),
        margin=None if margin is None else float(margin),
        proposition1=bool(proposition1),
    )
    return answer_request(request, Answer)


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
    return market.record_history(case, demands, Deadline())


def _market_of(history: History, case: Grid | Fleet) -> Grid | Fleet:
    """The market of the case's source on which the history was solved."""
    for market in markets_of(case):
        shorter = isinstance(market, Fleet) and history.demand.shape[1] < market.hours
        with suppress(CflibError):
            if (
                market.with_demand([0] * history.demand.shape[1]) if shorter else market
            ).fingerprint() == history.fingerprint:
                return market
    raise CflibError(f"This history was solved on another market than {case.name}. Solve its demands again.")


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


def _positive(value: Any, what: str) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise CflibError(f"{what} must be a number above 0, not {value!r}.")
    return float(value)


def _count(value: Any, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CflibError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
