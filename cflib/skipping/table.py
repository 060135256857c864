"""The skips of a market, and their answers as a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from cflib.markets.power.case import PowerCase, PowerResult
from cflib.markets.power.merit import by_hour, in_merit, not_skipped
from cflib.markets.uc.case.fleet import Fleet
from cflib.protocol.case import question_text
from cflib.skipping.causes import OTHER_LIMITS, kinds_of_cause
from cflib.wording import listing, number, signed
from cflib.workers.journal import Row

VERSION = 1  # of skips.csv, skips.html and the results that a run resumes from
COLUMNS = {
    "unit": object,
    "first_hour": int,
    "last_hour": int,
    "skipped_mwh": float,
    "question": object,
    "granted_mwh": float,
    "extra_cost": float,
    "cause_kind": object,
    "cause": object,
    "demand_change_mw": float,
    "demand_changes": object,
    "demand_status": object,
    "bid": float,
    "nearest_bid": float,
    "bid_status": object,
    "status": object,
    "why": object,
    "note": object,
}
NOT_KNOWN = "not known"
SEPARATOR = "; "  # of the items in one cell
_PARTS = {"why": "the cause", "demand": "the demand", "bids": "the bid"}


class Skip(NamedTuple):
    """A unit in a run of hours."""

    unit: str
    due: tuple[tuple[int, float], ...]  # each hour, with the MW in merit
    mwh: float


def hours_per_period(case: PowerCase) -> float:
    return case.step_minutes / 60 if isinstance(case, Fleet) else 1.0


def find_skips(result: PowerResult) -> list[Skip]:
    """Largest first."""
    due = in_merit(result)
    found = []
    for name, short in (due - by_hour(result)).items():
        for is_skipped, run in groupby(short.items(), lambda each: each[1] > 0):
            if is_skipped:
                hours = [hour for hour, _ in run]
                mwh = float(short.loc[hours].sum()) * hours_per_period(result.case)
                found.append(Skip(name, tuple((hour, float(due.at[hour, name])) for hour in hours), mwh))
    return sorted(found, key=lambda skip: -skip.mwh)


def tabulate(result: PowerResult, answers: Mapping[Skip, Mapping[str, Row | None]]) -> pd.DataFrame:
    """`answers` has the parts of each row; None for one that the time did not reach."""
    case = result.case
    bids = case.inputs("bids")["value"]
    rows = [_row(result, skip, bids[skip.unit], parts) for skip, parts in answers.items()]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    volume = float(by_hour(result).clip(lower=0).to_numpy().sum()) * hours_per_period(case)
    skipped = float(table["skipped_mwh"].sum())
    table.attrs = {
        "case": case.name,
        "in_merit_mwh": volume,
        "skipped_mwh": skipped,
        "notes": list(case.notes),
        "skip_rate": skipped / volume if volume else 0.0,
    }
    return table


def _row(result: PowerResult, skip: Skip, bid: float, parts: Mapping[str, Row | None]) -> Row:
    case = result.case
    why, demand, bids = (parts[name] or {} for name in _PARTS)
    question = why.get("question") or question_text(not_skipped(result, skip.unit, pd.Series(dict(skip.due))))
    extra_cost = why.get("extra_cost", math.nan)
    cause_kind, cause = _cause(why)
    moves = sorted(demand.get("changes", ()), key=lambda move: -abs(move[1]))
    demand_changes = [f"{case.market.text.input_name(('demand', name))} {signed(mw)}" for name, mw in moves]
    bid_change = sum(change for _, change in bids.get("changes", ())) / hours_per_period(case)
    return {
        "unit": skip.unit,
        "first_hour": skip.due[0][0] or 1,
        "last_hour": skip.due[-1][0] or 1,
        "skipped_mwh": skip.mwh,
        "question": question,
        "granted_mwh": why.get("granted_mwh"),
        "extra_cost": math.inf if extra_cost is None else extra_cost,  # JSON has no infinity
        "cause_kind": cause_kind,
        "cause": cause,
        "demand_change_mw": demand.get("distance"),
        "demand_changes": SEPARATOR.join(demand_changes),
        "demand_status": demand.get("status", "unknown"),
        "bid": bid,
        "nearest_bid": None if bids.get("distance") is None else bid + bid_change,
        "bid_status": bids.get("status", "unknown"),
        "status": _status(parts),
        "why": why.get("why", ""),
        "note": " ".join(_notes(parts)),
    }


def _is_late(part: Row | None) -> bool:
    """Whether time ran out before it or during it."""
    return part is None or part.get("cut_short", False)


def _status(parts: Mapping[str, Row | None]) -> str:
    if any(part and "failure" in part for part in parts.values()):
        return "failed"
    if "question" not in (parts["why"] or {}):
        return "unknown"
    return "partial" if any(map(_is_late, parts.values())) else "complete"


def _notes(parts: Mapping[str, Row | None]) -> list[str]:
    notes = []
    late = [what for name, what in _PARTS.items() if _is_late(parts[name])]
    if late and "failure" not in (parts["why"] or {}):
        notes.append(f"Time ran out for {listing(late)}.")
    for name, what in _PARTS.items():
        part = parts[name] or {}
        if text := part.get("message") or part.get("reason"):
            notes.append(f"For {what}: {text}")
    return notes


def _cause(why: Row) -> tuple[str, str]:
    """Its kind, and the cause itself."""
    if why.get("causes"):
        return listing(kinds_of_cause(why)), SEPARATOR.join(why["causes"])
    if why.get("cut_short", True):
        return NOT_KNOWN, ""
    if why["holds"]:
        return "choice of schedule", "an optimal solution meets the question"
    if why["extra_cost"] is None:
        return OTHER_LIMITS, "no feasible solution meets the question"
    rivals = listing(why["displaced"], most=4) or "without it"
    return "cheaper rivals", f"all costs counted, it is cheaper to run {rivals}"


def by_cause(table: pd.DataFrame) -> pd.Series:
    """The skipped MWh by kind of cause, largest first. Each row counts once."""
    return table.groupby("cause_kind")["skipped_mwh"].sum().sort_values(ascending=False)


def headline(table: pd.DataFrame, with_causes: bool = True) -> list[str]:
    facts = table.attrs
    if table.empty:
        return [f"No unit of {facts['case']} is skipped: the dispatch follows the merit order."]
    lines = [
        f"The skip rate of {facts['case']} is {facts['skip_rate'] * 100:.3g} %: of {number(facts['in_merit_mwh'])} MWh "
        f"in merit, {number(facts['skipped_mwh'])} MWh are not dispatched."
    ]
    if with_causes:
        causes = [f"{kind} {number(mwh)} MWh" for kind, mwh in by_cause(table).items()]
        lines.append(f"By cause: {'; '.join(causes)}.")
    statuses = [f"{rows} {status}" for status, rows in table["status"].value_counts().items()]
    counts = f"Rows: {listing(statuses)}."
    if table["status"].isin(["partial", "unknown"]).any():
        counts += " More time may fill the gaps."
    return [*lines, counts]
