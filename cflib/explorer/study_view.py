"""Browse the study's saved results, and open any of its questions."""

from __future__ import annotations

from pathlib import Path

import ipywidgets as widgets
import pandas as pd

import cflib
from cflib import html
from cflib.errors import CflibError
from cflib.explorer.panel import Panel, button, row, time_limit_box
from cflib.study.results import FAILURES, PROVED, Results, load_results, saved_benchmarks
from cflib.study.variants import as_asked, load_case

_COLUMNS = ["status", "converged", "distance", "lower_bound", "runtime", "peak_normalised", "knn_ratio", "message"]
_SUMMARY_NOTE = (
    "Each line covers that method's own questions and answers. The study's tables compare methods on shared questions. "
    "PND: peak-normalised distance."
)


class StudyView:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._results: Results | None = None
        self.benchmark = widgets.Dropdown(description="Results")
        self.case = widgets.Dropdown(description="Case")
        self.question = widgets.Dropdown(description="Question")
        self.time_limit = time_limit_box()
        self.summary, self.rows, self.answer = Panel(), Panel(), Panel()
        self._asking = row(self.question, self.time_limit, button("Open", self.open, primary=True))
        choosing = row(self.benchmark, self.case, button("Refresh", self.refresh))
        self.widget = widgets.VBox([choosing, self.summary.widget, self._asking, self.rows.widget, self.answer.widget])
        self.benchmark.observe(lambda _: self._load(), "value")
        self.case.observe(lambda _: self._show_case(), "value")
        self.question.observe(lambda _: self._show_rows(), "value")
        self.refresh()

    def refresh(self) -> None:
        folders = saved_benchmarks(self._root)
        _offer(self.benchmark, [(f"{folder.parent.name}, {folder.name.upper()}", folder) for folder in folders])
        if not folders:
            self._asking.layout.display = "none"
            self.summary.say("There are no saved results here yet. `make` or `cflib study` writes them.")

    def open(self) -> None:
        """Rows hold distances, not demands, so the question is answered again, by the default method."""
        assert self._results
        with self.answer.working("Searching..."):
            case = load_case(self.case.value)
            if case.fingerprint() != self._results.question_sets[self.case.value]["fingerprint"]:
                raise CflibError(f"{self.case.value} has changed since these results were saved.")
            question, demand = self._results.question(self.case.value, self.question.value)
            asked = as_asked(case, question, demand)
            self.answer.show_answer(cflib.explain(asked, question, time_limit=self.time_limit.value))

    def _load(self) -> None:
        self._results = None
        self._asking.layout.display = "none"
        _offer(self.case, [])
        if self.benchmark.value is not None:
            with self.summary.working("Reading..."):
                self._results = load_results(self.benchmark.value)
                _offer(self.case, [(case, case) for case in self._results.rows["case"].unique()])
                self._asking.layout.display = None

    def _show_case(self) -> None:
        if self._results is None or self.case.value is None:
            _offer(self.question, [])
            return
        rows = self._results.rows
        own = rows[rows["case"] == self.case.value]
        self.summary.show(html.table(_summary(own)) + html.paragraphs([*self._results.caveats, _SUMMARY_NOTE]))
        asked = own[["number", "question"]].drop_duplicates().values.tolist()
        _offer(self.question, [(f"{number}: {text}", number) for number, text in asked])

    def _show_rows(self) -> None:
        self.answer.show()
        if self._results is None or self.question.value is None:
            self.rows.show()
            return
        rows = self._results.rows
        own = rows[(rows["case"] == self.case.value) & (rows["number"] == self.question.value)]
        shown = own.set_index(_method_names(own).rename(None))[_COLUMNS].dropna(axis="columns", how="all")
        self.rows.show(html.table(shown))


def _method_names(rows: pd.DataFrame) -> pd.Series:
    return rows["method"].mask(rows["proposition1"], rows["method"] + " with Proposition 1")


def _summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Counts, means and maxima, by case and method."""
    status = rows["status"]
    counts = {
        "n": status != "not_run",
        "converged": rows["converged"],
        "answered": rows["distance"].notna(),
        "proved": status.isin(PROVED),
        "failed": status.isin(FAILURES) & (status != "not_run"),
    }
    measures = {
        "time [s]": rows["runtime"].mask(status == "hung", rows["time_limit"]),
        "PND [%]": rows["peak_normalised"],
        "kNN ratio [%]": rows["knn_ratio"],
    }
    groups = pd.DataFrame(counts | measures).groupby([rows["case"], _method_names(rows)], sort=False)
    spread = groups[list(measures)].agg(["mean", "max"])
    spread.columns = pd.Index([f"{how} {measure}" for measure, how in spread.columns.tolist()])
    summary = groups[list(counts)].sum().join(spread)
    return summary.reset_index("case").rename_axis(None)


def _offer(dropdown: widgets.Dropdown, options: list[tuple[str, object]]) -> None:
    """Passing through no choice makes observers run even if the first option is the same as before."""
    dropdown.index = None
    dropdown.options = options
    dropdown.index = 0 if options else None
