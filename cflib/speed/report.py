"""The benchmark's tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cflib.study.formats import Table
from cflib.study.store import Row

_PROVED = ("minimal", "impossible")
_SHIFT_SECONDS = {"dc": 0.01, "uc": 1.0}
_SAME_DISTANCE = {"dc": 0.01, "uc": 0.05}


def shifted_geometric_mean(seconds: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(seconds + shift).mean()) - shift)


def contest_tables(rows: list[Row]) -> list[Table]:
    """Our method on all questions, then both sides on those that they share."""
    columns = ["distance", "lower_bound", "first_answer_seconds", "peak_mb"]
    frame = pd.DataFrame(rows)
    frame[columns] = frame.reindex(columns=columns).astype(float)
    frame["proved"] = frame["status"].isin(_PROVED)
    frame["seconds"] = frame["seconds"].clip(upper=frame["time_limit"])
    alone, together = [], []
    for (case, kind), contest in frame.groupby(["case", "kind"], sort=False):
        ours, peer = (contest[contest["side"] == side].set_index("number") for side in ("ours", "peer"))
        name = {"kind": kind} if kind else {"case": case.removeprefix("pglib_opf_").removesuffix("_pegase__api")}
        alone.append(name | _alone(ours))
        peer = peer[peer["status"] != "not_run"]
        if len(peer):
            together.append(name | _together(ours.loc[peer.index], peer, "uc" if case.startswith("uc/") else "dc"))
    return [Table(pd.DataFrame(table)) for table in (alone, together) if table]


def _alone(ours: pd.DataFrame) -> dict[str, Any]:
    unproved = ours[ours["status"] == "found"]
    return {
        "questions": len(ours),
        "answered": int((ours["proved"] | (ours["status"] == "found")).sum()),
        "proved": int(ours["proved"].sum()),
        "median s": ours["seconds"].median(),
        "slowest first answer s": ours["first_answer_seconds"].max(),
        "median gap of unproved %": (100 - 100 * unproved["lower_bound"] / unproved["distance"]).median(),
        "peak MB": ours["peak_mb"].max(),
    }


def _together(ours: pd.DataFrame, peer: pd.DataFrame, market: str) -> dict[str, Any]:
    """A run that ends without a proof counts at the limit. A conflict is a proof that the other side's answer beats."""
    times = [side["seconds"].where(side["proved"], side["time_limit"]) for side in (ours, peer)]
    means = [shifted_geometric_mean(seconds, _SHIFT_SECONDS[market]) for seconds in times]
    beaten = [
        side["proved"] & (other["distance"] < side["distance"].fillna(np.inf) - _SAME_DISTANCE[market])
        for side, other in ((ours, peer), (peer, ours))
    ]
    return {
        "peer": f"{peer['method'].iloc[0]}, {' or '.join(sorted(set(peer['solver'])))}",
        "questions": len(peer),
        "proved, ours": int(ours["proved"].sum()),
        "proved, peer": int(peer["proved"].sum()),
        "median s, ours": times[0].median(),
        "median s, peer": times[1].median(),
        "ratio of medians": times[1].median() / times[0].median(),
        "ratio of means": means[1] / means[0],
        "peak MB, peer": peer["peak_mb"].max(),
        "conflicts": int((beaten[0] | beaten[1]).sum()),
    }


def scale_tables(rows: list[Row]) -> list[Table]:
    by_key = {row["key"]: row for row in rows}
    history, first = by_key.pop("history"), by_key.pop("first call")
    stages = {"stage": list(first["stages"])}
    for row in by_key.values():
        for field, unit in (("seconds", "s"), ("added_mb", "added MB")):
            stages[f"{row['buses']} buses, {unit}"] = [cost[field] for cost in row["stages"].values()]
    ratio = history["seconds"] / history["bare_seconds"]
    notes = (
        f"With an empty cache, compiling the search takes {first['stages']['search ready']['seconds']:.0f} s, once.",
        f"5,000 solved scenarios of case300 take {history['seconds']:.1f} s: {ratio:.2f} times a bare highspy loop.",
    )
    return [Table(pd.DataFrame(stages), notes=notes)]
