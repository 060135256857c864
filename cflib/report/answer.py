"""The answer to a question: the ways to read, draw, save and apply it."""

from __future__ import annotations

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cflib import html
from cflib.answers.explanation import Explanation
from cflib.answers.saved import save_answer
from cflib.answers.why.asking import find_why
from cflib.deadline import Deadline, enforced
from cflib.errors import CflibError
from cflib.markets.power.conditions import question_text
from cflib.progress import showing
from cflib.report.reason import Reason
from cflib.report.sentences import Sentences, sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LEAST_WHY_SECONDS = 15


class Answer(Explanation):
    """What `explain` returns. Any change that it shows has passed a fresh solve of the market."""

    @cached_property
    def why(self) -> Reason:
        """Why the market does not meet the question as things stand. It is worked out when first used."""
        if self.factual is None:
            raise CflibError("why needs the market's solution, and the time limit ran out before there was one.")
        request, seconds = self.request, max(self.request.time_limit / 4, _LEAST_WHY_SECONDS)
        with showing("looking for the cause", seconds, request.progress), enforced(seconds):
            return find_why(
                Reason, self.factual, self.question, request.solver, Deadline(seconds), self.gap, saving=self.saving
            )

    def again(self, question: Any = None, **options: Any) -> Self:
        """Ask again with the question or some arguments of `explain` changed. What was solved and proved is kept."""
        assert self.follow_up
        return self.follow_up(**options, **{} if question is None else {"question": question})

    @cached_property
    def events(self) -> pd.DataFrame:
        """What starts and stops binding along the straight line from the factual to the counterfactual inputs."""
        self._require("events", grid=True)
        from cflib.markets.dc.path import events

        return events(self)

    def plot(self) -> Figure:
        """Draw the market before and after the change."""
        self._require("plot")
        from cflib.markets.dc.text.plot_grid import plot_grid
        from cflib.markets.uc.text.plot_day import plot_day

        return (plot_grid if self.case.kind == "dc" else plot_day)(self)

    def plot_path(self) -> Figure:
        """Draw the asked quantities along the straight line to the counterfactual, with the events marked."""
        self._require("plot_path", grid=True)
        from cflib.markets.dc.text.plot_path import plot_path

        return plot_path(self)

    def apply(self, net: Any) -> Any:
        """A copy of the pandapower net with the counterfactual inputs."""
        self._require("apply", grid=True)
        from cflib.files.nets.apply import apply_to_net

        if self.tie:
            warnings.warn(
                "The answer rests on a tie, which pandapower may break otherwise. Use strict=True.", stacklevel=2
            )
        factual: Any = self.case
        return apply_to_net(net, factual, self.changed_case)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON that `cflib.check` verifies."""
        save_answer(self, Path(path))

    def _sentences(self) -> tuple[Sentences, str | None]:
        """With the one among them that names the cause."""
        if self.factual is None:
            return sentences(self, [], []), None
        try:
            why, details, cause = self.why.sentences(), self.why.details(), self.why._cause
        except Exception as error:  # it takes further solves, whose failure must not cost the answer
            why, details, cause = [f"Why the market decides so could not be worked out: {error}"], [], None
        return sentences(self, why, details), cause

    def __str__(self) -> str:
        return str(self._sentences()[0])

    def __repr__(self) -> str:
        return f"<answer to {question_text(self.question)!r}: {self.status}, distance {self.distance}>"

    def _repr_html_(self) -> str:
        """The change and the cause come first. What qualifies the status stays in sight."""
        text, cause = self._sentences()
        headlines = [line for line in (text.change or text.status[0], cause) if line]
        rest = [line for line in (*text.status, *text.alternatives) if line not in headlines]
        markup = html.paragraphs([text.question, *headlines, *rest], stressed=headlines)
        details = html.paragraphs(line for line in (*text.why, *text.details) if line != cause)
        if not self.changes.empty:
            details += html.table(self.changes)
        if text.why or text.change:
            markup += html.folded("In detail", details)
        if text.notes:
            markup += html.folded(f"Notes ({len(text.notes)})", html.paragraphs(text.notes))
        return markup

    def _require(self, what: str, grid: bool = False) -> None:
        if grid and self.case.kind != "dc":
            raise CflibError(f"{what} is for DC answers; for unit commitment, use plot().")
        if self.distance is None:
            raise CflibError(f"{what} needs an explanation, and this answer is {self.status}.")
