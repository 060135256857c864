"""The skips of a market, and their answers as a table."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from cflib.markets.power.merit import by_hour, in_merit, not_skipped
from cflib.protocol.case import question_text
from cflib.wording import listing, number, signed
from cflib.workers.journal import Row

VERSION = 1  # of skips.csv, skips.html and the results that a run resumes from
COLUMNS = {
    **{"unit": object, "first_hour": int, "last_hour": int, "skipped_mwh": float, "question": object},
    **{"granted_mwh": float, "extra_cost": float, "cause_kind": object, "cause": object},
    **{"demand_change_mw": float, "demand_changes": object, "demand_status": object},
    **{"bid": float, "nearest_bid": float, "bid_status": object, "status": object, "why": object, "note": object},
}
NOT_KNOWN = "not known"
_KINDS = {  # by the words of `causes`; the first that fits
    "DC line .*": "congestion",
    "the ramp limits of .*": "ramps",
    "the minimum up and down times of .*": "minimum times",
    "the minimum output of .*|.* at its minimum": "minimum outputs",
    "the start-up cost of .*": "start-up costs",
    "reserve .*": "reserves",
    "line .* after the loss of .*": "outages",
    "line .*": "congestion",
    ".*": "other limits",
}
_PARTS = {"why": "the cause", "demand": "the demand", "bids": "the bid"}


class Skip(NamedTuple):
    """A unit in a run of hours."""

    unit: str
    due: tuple[tuple[int, float], ...]  # each hour, with the MW in merit
    mwh: float


def hours_per_period(case: Any) -> float:
    return getattr(case, "step_minutes", 60) / 60


def find_skips(market: Any) -> list[Skip]:
    """Largest first."""
    due, found = in_merit(market), []
    for name, short in (due - by_hour(market)).items():
        for is_skipped, run in groupby(short.items(), lambda each: each[1] > 0):
            if is_skipped:
                hours = [hour for hour, _ in run]
                mwh = float(short.loc[hours].sum()) * hours_per_period(market.case)
                found.append(Skip(name, tuple((hour, float(due.at[hour, name])) for hour in hours), mwh))
    return sorted(found, key=lambda skip: -skip.mwh)


def tabulate(market: Any, answers: Mapping[Skip, Mapping[str, Row | None]]) -> pd.DataFrame:
    """`answers` has the parts of each row; None for one that the time did not reach."""
    case, bids = market.case, market.case.inputs("bids")["value"]
    rows = [_row(market, skip, bids[skip.unit], parts) for skip, parts in answers.items()]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    volume = float(by_hour(market).clip(lower=0).to_numpy().sum()) * hours_per_period(case)
    skipped = float(table["skipped_mwh"].sum())
    table.attrs = {"case": case.name, "in_merit_mwh": volume, "skipped_mwh": skipped, "notes": list(case.notes)}
    table.attrs["skip_rate"] = skipped / volume if volume else 0.0
    return table


def _row(market: Any, skip: Skip, bid: float, parts: Mapping[str, Row | None]) -> dict[str, Any]:
    why, demand, bids = (parts[name] or {} for name in _PARTS)
    case = market.case
    bid_change = sum(change for _, change in bids.get("changes", ())) / hours_per_period(case)
    moves = sorted(demand.get("changes", ()), key=lambda move: -abs(move[1]))
    notes = [
        f"For {what}: {text}"
        for name, what in _PARTS.items()
        if (part := parts[name]) and (text := part.get("message") or part.get("reason"))
    ]
    late = [what for name, what in _PARTS.items() if (parts[name] or {}).get("cut_short", not parts[name])]
    failed = any(part and "failure" in part for part in parts.values())
    if late and "failure" not in why:
        notes.insert(0, f"Time ran out for {listing(late)}.")
    return {
        "unit": skip.unit,
        "first_hour": skip.due[0][0] or 1,
        "last_hour": skip.due[-1][0] or 1,
        "skipped_mwh": skip.mwh,
        "question": why.get("question") or question_text((*not_skipped(market, skip.unit, pd.Series(dict(skip.due))),)),
        "granted_mwh": why.get("granted_mwh"),
        "extra_cost": math.inf if why.get("extra_cost", 0) is None else why.get("extra_cost"),
        **dict(zip(("cause_kind", "cause"), _cause(why), strict=True)),
        "demand_change_mw": demand.get("distance"),
        "demand_changes": "; ".join(
            f"{case.market.text.input_name(('demand', name))} {signed(mw)}" for name, mw in moves
        ),
        "demand_status": demand.get("status", "unknown"),
        "bid": bid,
        "nearest_bid": None if bids.get("distance") is None else bid + bid_change,
        "bid_status": bids.get("status", "unknown"),
        "status": "failed" if failed else "unknown" if "question" not in why else "partial" if late else "complete",
        "why": why.get("why", ""),
        "note": " ".join(notes),
    }


def _cause(why: Row) -> tuple[str, str]:
    """Its kind, and the cause itself."""
    if causes := why.get("causes"):
        kinds = {next(kind for words, kind in _KINDS.items() if re.fullmatch(words, each, re.S)) for each in causes}
        return listing(sorted(kinds)), "; ".join(causes)
    if why.get("cut_short", True):
        return NOT_KNOWN, ""
    if why["holds"]:
        return "choice of schedule", "an optimal solution meets the question"
    if why["extra_cost"] is None:
        return "other limits", "no feasible solution meets the question"
    return (
        "cheaper rivals",
        f"all costs counted, it is cheaper to run {listing(why['displaced'], most=4) or 'without it'}",
    )


def by_cause(table: pd.DataFrame) -> pd.Series:
    """The skipped MWh by kind of cause, largest first. Each row counts once."""
    return table.groupby("cause_kind")["skipped_mwh"].sum().sort_values(ascending=False)


def headline(table: pd.DataFrame) -> list[str]:
    facts = table.attrs
    if table.empty:
        return [f"No unit of {facts['case']} is skipped: the dispatch follows the merit order."]
    causes = [f"{kind} {number(mwh)} MWh" for kind, mwh in by_cause(table).items()]
    statuses = [f"{rows} {status}" for status, rows in table["status"].value_counts().items()]
    return [
        f"The skip rate of {facts['case']} is {facts['skip_rate'] * 100:.3g} %: of {number(facts['in_merit_mwh'])} MWh "
        f"in merit, {number(facts['skipped_mwh'])} MWh are not dispatched.",
        f"By cause: {'; '.join(causes)}.",
        f"Rows: {listing(statuses)}."
        + " More time may fill the gaps." * table["status"].isin(["partial", "unknown"]).any().item(),
    ]
