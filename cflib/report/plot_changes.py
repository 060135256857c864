"""The figure of an answer on any market: the inputs that change, and what moves with them."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cflib.answers.explanation import Explanation
from cflib.protocol.case import question_text
from cflib.report.plotting import figure, label
from cflib.wording import amount, signed

_MOST_BARS = 10


def plot_changes(answer: Explanation) -> Figure:
    market = answer.case.market
    changes = pd.Series({market.text.input_subject(key): new - old for key, (old, new) in answer.moved.items()})
    moves = market.moves(*answer.results(), answer.question)
    drawing = figure(10, 1.6 + 0.3 * min(max(len(changes), len(moves), 3), _MOST_BARS))
    left, right = drawing.subplots(1, 2)
    _bars(left, changes, "Change of inputs", "#e07b00")
    _bars(right, moves, "What moves", "#1f77b4")
    size = amount(answer.distance or 0, answer.unit)
    drawing.suptitle(label(f"{question_text(answer.question)}: {answer.status}, {size}"), wrap=True)
    return drawing


def _bars(axes: Axes, changes: pd.Series, title: str, colour: str) -> None:
    shown = changes.astype(float).sort_values(key=abs).iloc[-_MOST_BARS:]
    bars = axes.barh(range(len(shown)), shown, color=colour, height=0.6)
    axes.bar_label(bars, [signed(change) for change in shown], padding=3, fontsize=8)
    axes.set_yticks(range(len(shown)), [label(name) for name in shown.index], fontsize=8)
    axes.set_ylim(min(len(shown) - 3, 0) - 0.6, max(len(shown), 1) - 0.4)
    axes.use_sticky_edges = False
    axes.margins(x=0.2)
    axes.axvline(0, color="0.25", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    if len(shown) < len(changes):
        title += f", largest {len(shown)} of {len(changes)}"
    axes.set_title(title, fontsize=10)
