"""The three parts of a row, as a worker answers them. Arguments and results are plain values."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from cflib import api
from cflib.answers.inputs import select_inputs
from cflib.answers.request import method_for
from cflib.answers.why.asking import find_why, granted
from cflib.checking.fresh import back_end
from cflib.deadline import Deadline
from cflib.errors import OutOfTime, SolverFailed, Unbounded
from cflib.markets.power.case import PowerResult
from cflib.markets.power.conditions import Commitment, Output, Question
from cflib.markets.power.merit import by_hour, not_skipped
from cflib.markets.power.thresholds import step
from cflib.methods.choice import methods_for
from cflib.protocol.case import question_text
from cflib.protocol.solving import SolveOptions
from cflib.skipping.causes import rules_of
from cflib.skipping.table import hours_per_period
from cflib.workers.journal import Row
from cflib.workers.packing import unpack

_UNDERBID = 100  # times the highest bid: enough that the market takes all it can from the unit
_USED_UP = 0.7  # a search that is open after this share of its time would use more


def warm_up(packed: str) -> None:
    """Import and compile the searches, which takes a minute after an installation."""
    case = unpack(packed)[0].case
    method = method_for(case, (), select_inputs(case))
    methods_for(case.market.structure.integer)[method].load()


def why(packed: str, unit: str, due: list[tuple[int, float]], seconds: float) -> Row:
    """Choose the row's question, and say why it fails. `due` has the unit's MW in merit by hour."""
    result, solver, gap = unpack(packed)
    options = SolveOptions(solver, Deadline(seconds), gap)
    levels = pd.Series(dict(due))
    question = tuple(not_skipped(result, unit, levels))
    notes = []
    try:
        found = granted(result.case, question, options)
        if math.isinf(found.extra_cost) and (less := _within_reach(result, unit, levels, options)):
            notes.append(
                f"No feasible solution gives {unit} all that is in merit, so the question asks for what it can get."
            )
            question = less
            found = granted(result.case, question, options)
        reason = find_why(result, question, options, found)
    except OutOfTime:
        return {"cut_short": True}
    return {
        "question": question_text(question),
        "conditions": [vars(condition) for condition in question],
        "holds": bool(reason.holds),
        "extra_cost": reason.extra_cost if math.isfinite(reason.extra_cost) else None,
        "granted_mwh": float(reason.moves.get(unit, 0.0)),
        "causes": reason.causes,
        "rules": rules_of(reason.limits),
        "displaced": reason.displaced.index.tolist(),
        "why": " ".join([*notes, *reason.sentences()]),
        "cut_short": not reason.complete,
    }


def _within_reach(result: PowerResult, unit: str, due: pd.Series, options: SolveOptions) -> Question:
    """The wish for as much as the unit gets by underbidding everyone; empty if that is no more than it has."""
    case = result.case
    bids = case.inputs("bids")["value"]
    lowest = -_UNDERBID * max(np.abs(bids).max(), 1 / case.scale.price)
    try:
        most = by_hour(back_end(case.changed({("bids", unit): lowest}), options).solve())
    except (SolverFailed, Unbounded):
        return ()
    levels = due.clip(upper=most[unit].loc[due.index])
    gains = levels - by_hour(result)[unit].loc[due.index] >= 2 * step(case.scale.mw)
    return tuple(not_skipped(result, unit, levels[gains]))


def nearest(packed: str, unit: str, vary: str, conditions: list[Row], seconds: float) -> Row:
    """The nearest demand, or the nearest bid of the unit itself, under which the row's question holds."""
    result, solver, gap = unpack(packed)
    question = [(Commitment if "on" in fields else Output)(**fields) for fields in conditions]
    only = [f"bids:{unit}"] if vary == "bids" else None
    answer = api.explain(result.case, question, vary=vary, only=only, solver=solver, gap=gap, time_limit=seconds)
    factor = hours_per_period(result.case) if vary == "bids" else 1.0  # a journal holds bids per MW and period
    is_open = answer.status in ("found", "unknown") and not answer.converged
    return {
        "status": answer.status,
        "distance": answer.distance and answer.distance * factor,
        "changes": [[name, (after - before) * factor] for (_, name), (before, after) in answer.moved.items()],
        "reason": answer.reason,
        "cut_short": is_open and answer.runtime >= _USED_UP * seconds,
    }
