"""The answer to a question: the ways to read, draw, save and apply it."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from cflib import html
from cflib.answers.explanation import Explanation
from cflib.answers.saved import save_answer
from cflib.answers.why.asking import find_why
from cflib.answers.why.reason import Reason
from cflib.deadline import Deadline, enforced
from cflib.errors import CflibError
from cflib.progress import showing
from cflib.protocol.case import Q, R, question_text
from cflib.protocol.solving import SolveOptions
from cflib.report.sentences import Sentences, sentences
from cflib.types import Given

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LEAST_WHY_SECONDS = 15


class Answer(Explanation[R, Q]):
    """What `explain` returns. Any change that it shows has passed a fresh solve of the market."""

    @cached_property
    def why(self) -> Reason[R, Q]:
        """Why the market does not meet the question as things stand. It is worked out when first used."""
        if self.factual is None:
            raise CflibError("why needs the market's solution, and the time limit ran out before there was one.")
        if self.request is None:
            raise CflibError("why is for an answer that explain gave. Ask cflib.why instead.")
        options, seconds = self.request.options, max(self.request.time_limit / 4, _LEAST_WHY_SECONDS)
        with showing("looking for the cause", seconds, options.progress), enforced(seconds):
            solving = SolveOptions(options.solver, Deadline(seconds), self.gap)
            return find_why(self.factual, self.question, solving, saving=self.saving)

    def again(self, question: Given = None, **options: Given) -> Self:
        """Ask again with the question or some arguments of `explain` changed. What was solved and proved is kept."""
        assert self.follow_up
        if question is not None:
            options["question"] = question
        return self.follow_up(**options)

    @cached_property
    def events(self) -> pd.DataFrame:
        """What starts and stops binding along the straight line from the factual to the counterfactual inputs."""
        self._require_change("events")
        return self.case.market.events(self)

    def plot(self) -> Figure:
        """Draw the market before and after the change."""
        self._require_change("plot")
        return self.case.market.text.plot(self)

    def plot_path(self) -> Figure:
        """Draw the asked quantities along the straight line to the counterfactual, with the events marked."""
        self._require_change("plot_path")
        return self.case.market.text.plot_path(self)

    def apply(self, net: Given) -> Given:
        """A copy of the user's own net or model, with the counterfactual inputs."""
        self._require_change("apply")
        return self.case.market.apply(self, net)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON that `cflib.check` verifies."""
        save_answer(self, Path(path))

    def _sentences(self) -> tuple[Sentences, str | None]:
        """With the one among them that names the cause."""
        if self.factual is None:
            return sentences(self, [], []), None
        text = self.case.market.text
        try:
            why = text.why(self.why)
            lines, details, cause = why.sentences(), why.details(), why.cause()
        except CflibError as error:  # it takes further solves, whose failure must not cost the answer
            lines, details, cause = [f"Why the {text.noun} decides so could not be worked out: {error}"], [], None
        return sentences(self, lines, details), cause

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

    def _require_change(self, what: str) -> None:
        if self.distance is None:
            raise CflibError(f"{what} needs an explanation, and this answer is {self.status}.")
