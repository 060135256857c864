"""The latest answer with its follow-ups, and the earlier ones above it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape

import ipywidgets as widgets

import cflib
from cflib.explorer.panel import Panel, button, row
from cflib.protocol.case import Case, question_text
from cflib.report.answer import Answer
from cflib.types import Given
from cflib.wording import listing, signed

_MOST_BUTTONS = 24
_IN_HEADLINE = "vary", "only", "freeze", "max_change", "max_inputs", "keep_total", "strict", "gap", "schedule"


class Dialogue:
    def __init__(self, on_freeze: Callable[[dict[str, Given]], None]) -> None:
        """`on_freeze` is told the options of each "not this one"."""
        self._on_freeze = on_freeze
        self._last: Answer | None = None
        self._shown = ""  # as it will be listed among the earlier ones
        self._earlier: list[str] = []
        self.follow_ups = row()
        self.latest = Panel(self.follow_ups)
        self.earlier = Panel()
        self.earlier.widget.add_class("mathjax_ignore").add_class("tex2jax_ignore")
        self.widget = widgets.VBox([self.earlier.widget, self.latest.widget])

    def explain(self, case: Case, question: str, options: dict[str, Given]) -> None:
        """A further question on one case reuses what the last one solved and proved."""
        if self._last and self._last.case is case:
            self._answer(self._last.again, question, options)
        else:
            self._answer(partial(cflib.explain, case), question, options)

    def why(self, case: Case, question: str, options: dict[str, Given]) -> None:
        self.put_aside()
        with self.latest.working("Solving..."):
            reason = cflib.why(case, question, **options)
            self.latest.show(reason._repr_html_())
            self._keep(f"Why not {question_text(reason.question)} ({case.name})", options)

    def put_aside(self) -> None:
        """Move the latest answer to the earlier ones."""
        if self._shown:
            self._earlier.append(self._shown)
            self.earlier.show("<p><b>Earlier answers</b></p>" + "".join(self._earlier))
        self._shown = ""
        self.follow_ups.children = ()
        self.latest.show()

    def _answer(self, ask: Callable[..., Answer], question: str | None, options: dict[str, Given]) -> None:
        self.put_aside()
        with self.latest.working("Searching..."):
            answer = self._last = ask(question, **options)
            self.latest.show_answer(answer)
            largest = answer.changes.sort_values("change", key=lambda change: -change.abs())
            texts = [answer.case.market.text.input_name((kind, name)) for name, kind in largest["kind"].items()]
            moves = [f"{text} {signed(size)}" for text, size in zip(texts, largest["change"], strict=True)]
            found = ", ".join(filter(None, [answer.status, listing(moves, most=4)]))
            self._keep(f"{question_text(answer.question)} ({answer.case.name}): {found}", options)
            self.follow_ups.children = [
                button(f"Not this one: {text}", partial(self._without, answer, options, name))
                for name, text in zip(largest.index, texts[:_MOST_BUTTONS], strict=False)
            ]

    def _without(self, answer: Answer, options: dict[str, Given], name: object) -> None:
        options = options | {"freeze": [*options["freeze"], str(name)]}
        self._on_freeze(options)
        self._answer(answer.again, None, options)

    def _keep(self, headline: str, options: dict[str, Given]) -> None:
        chosen = "; ".join(_option(name, options[name]) for name in _IN_HEADLINE if options.get(name))
        summary = escape(f"{headline} [{chosen}]" if chosen else headline)
        self._shown = f"<details><summary>{summary}</summary>{self.latest.text.value}</details>"


def _option(name: str, value: object) -> str:
    if value is True:
        return name
    if isinstance(value, list):
        return f"{name} {', '.join(value)}"
    return f"{name} {value}"
