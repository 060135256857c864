"""The tables of results. Methods are compared only on questions that they share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cflib.study.formats import Table, cell_text
from cflib.study.results import FAILURES, Results

_MORE_IS_BETTER = ("converged", "answered", "proved")
_MEASURES = {"runtime": "time {} [s]", "peak_normalised": "PND {} [%]", "knn_ratio": "kNN ratio {} [%]"}
_LESS_IS_BETTER = tuple(title.format(statistic) for title in _MEASURES.values() for statistic in ("mean", "max"))
_PROVED = ("minimal", "already_true", "impossible")
_NOTES = (
    "n: questions. Converged: the method finished within the limit, which the paper counts as a success. "
    "Answered: with a checked explanation. Proved: nearest, already true or impossible. Failed: crashed, hung or "
    "raised an error. Times include time-outs.",
    "Distances are over the 'compared' questions: those answered by every method that answered more than half of the "
    "block. They include a method's best answer at the time limit. PND: peak-normalised distance. "
    "The best value of each block is in bold.",
)


def results_table(results: Results) -> Table:
    """A block of rows for each case, and a further block where some methods were asked more questions."""
    rows = results.rows[~results.rows["proposition1"]]
    lines: list[dict[str, Any]] = []
    bold: set[tuple[int, str]] = set()
    for case, of_case in rows.groupby("case", sort=False):
        for block in blocks(of_case):
            compared = comparable(block)
            summaries = [_summary(own, compared) for _, own in block.groupby("method", sort=False)]
            bold |= {(len(lines) + at, column) for at, column in _best(pd.DataFrame(summaries))}
            lines += summaries
        refused = [method for method, own in of_case.groupby("method", sort=False) if _ran(own).empty]
        lines += [{"case": case, "method": f"{method} (not run)", "n": 0} for method in refused]
    counts = ("n", *_MORE_IS_BETTER, "failed", "compared")
    columns = ["case", "method", *counts[:-1], *_LESS_IS_BETTER[:2], "compared", *_LESS_IS_BETTER[2:]]
    values = pd.DataFrame(lines, columns=columns).astype(dict.fromkeys(counts, "Int64")).round(6)
    return Table(values, frozenset(bold), (*results.caveats, _settings_note(rows), *_NOTES))


def proposition1_table(results: Results) -> Table:
    """The same questions with and without Proposition 1 as a constraint."""
    ran = results.rows[~results.rows["status"].isin(FAILURES)]
    pairs = ran[~ran["proposition1"]].merge(ran[ran["proposition1"]], on=["case", "method", "number"])
    lines = []
    for (case, method), own in pairs.groupby(["case", "method"], sort=False):
        without, with_it = own["runtime_x"].mean(), own["runtime_y"].mean()
        both = own[own["converged_x"] & own["converged_y"]]
        change = (both["distance_y"] - both["distance_x"]).abs().max()
        counts = len(own), own["converged_x"].sum(), own["converged_y"].sum()
        lines.append((case, method, *counts, without, with_it, with_it / without, change))
    times = ["mean time without [s]", "mean time with [s]"]
    columns = ["case", "method", "n", "converged without", "converged with", *times, "time ratio"]
    values = pd.DataFrame(lines, columns=[*columns, "largest change of distance [MW]"]).round(6)
    faster = frozenset((at, min(times, key=line.__getitem__)) for at, line in values.iterrows())
    return Table(values, faster, (*results.caveats, "A time ratio above 1 means that Proposition 1 slows the method."))


def blocks(of_case: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """For each set of questions that some method ran, smallest first: the rows of all methods that ran all of it."""
    ran = _ran(of_case)
    asked = {method: frozenset(own["number"]) for method, own in ran.groupby("method", sort=False)}
    for numbers in sorted(dict.fromkeys(asked.values()), key=len):
        methods = [method for method, own in asked.items() if numbers <= own]
        yield ran[ran["method"].isin(methods) & ran["number"].isin(numbers)]


def comparable(block: pd.DataFrame) -> pd.DataFrame:
    """The rows whose distances are compared: those of the questions that all methods answered.

    A method that gives up on the hard questions would otherwise show the smallest distances. One that answered no more
    than half is left out, so that it does not empty the comparison for the others.
    """
    answered = block[block["distance"].notna()]
    answered = answered[answered.groupby("method")["number"].transform("size") > block["number"].nunique() / 2]
    return answered[answered.groupby("number")["method"].transform("size") == answered["method"].nunique()]


def _ran(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["status"] != "not_run"]


def _summary(own: pd.DataFrame, compared: pd.DataFrame) -> dict[str, Any]:
    shared = own[own.index.isin(compared.index)]
    summary = {
        "case": own["case"].iloc[0],
        "method": own["method"].iloc[0],
        "n": len(own),
        "converged": own["converged"].sum(),
        "answered": own["distance"].count(),
        "proved": own["status"].isin(_PROVED).sum(),
        "failed": own["status"].isin(FAILURES).sum(),
        "compared": len(shared),
    }
    times = own["runtime"].mask(own["status"] == "hung", own["time_limit"])
    for measure, title in _MEASURES.items():
        values = times if measure == "runtime" else shared[measure]
        summary |= {title.format("mean"): values.mean(), title.format("max"): values.max()}
    return summary


def _best(block: pd.DataFrame) -> Iterator[tuple[int, str]]:
    """Values that print like the best count as the best. Where all are alike, none stands out."""
    for column in (*_MORE_IS_BETTER, *_LESS_IS_BETTER):
        best = block[column].max() if column in _MORE_IS_BETTER else block[column].min()
        winners = [at for at, value in enumerate(block[column]) if cell_text(value) == cell_text(best)]
        if len(winners) < len(block):
            yield from ((at, column) for at in winners)


def _settings_note(rows: pd.DataFrame) -> str:
    solvers = ", ".join(
        f"{method} on {solver}" for method, solver in rows[["method", "solver"]].drop_duplicates().values
    )
    limits = {limit: own["case"].unique() for limit, own in rows.groupby("time_limit")}
    where = [f"{limit:g} s" + f" ({', '.join(cases)})" * (len(limits) > 1) for limit, cases in limits.items()]
    return f"Solvers: {solvers}. Time limit: {'; '.join(where)}."
