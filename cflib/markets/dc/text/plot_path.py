"""The asked quantities along the way from the factual inputs to the counterfactual ones."""

from __future__ import annotations

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cflib.answers.explanation import Explanation
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.path import events, walk
from cflib.markets.dc.prices import PriceRange
from cflib.markets.dc.text.changes import grouped, subject
from cflib.markets.power.conditions import Commitment, Condition, Price
from cflib.report.plotting import figure, label
from cflib.wording import number

_MOST_LISTED = 10


def plot_path(answer: Explanation[Dispatch, Condition]) -> Figure:
    stretches, _ = walk(answer)
    marks = grouped(events(answer))
    drawing = figure(10, 1.6 + 2.4 * len(answer.question))
    grid = drawing.add_gridspec(len(answer.question), 2, width_ratios=[5, 3])
    before, after = answer.results()
    for row, condition in enumerate(answer.question):
        assert not isinstance(condition, Commitment)
        axes = drawing.add_subplot(grid[row, 0])
        points = [(0.0, before.quantity(condition))]
        for stretch in stretches:  # each is a straight line through two known points
            early, late = stretch.early.quantity(condition), stretch.late.quantity(condition)
            points += [(stretch.start, 2 * early - late), (stretch.end, 2 * late - early)]
        points.append((answer.distance or 0.0, after.quantity(condition)))
        marked = [0, -1]
        for end, market in ((0, before), (-1, after)):
            if isinstance(condition, Price) and not (valid := market.price_range(condition.bus)).unique:
                _note_range(axes, valid, at_start=end == 0)
                points.pop(end)
                marked.remove(end)
        axes.plot([at for at, _ in points], [value for _, value in points], color="C0", marker="o", markevery=marked)
        asked = condition.price if isinstance(condition, Price) else condition.mw
        axes.axhline(asked, color="C3", linestyle="--", linewidth=1, label=label(f"asked: {condition}"))
        for distance in marks.index:
            axes.axvline(distance, color="0.8", linewidth=0.8, zorder=0)
        if row == 0:
            top = axes.secondary_xaxis("top")
            top.set_xticks(*_spaced(marks.index[:_MOST_LISTED].tolist(), answer.distance or 0.0))
        axes.set_ylabel(label("{} ({})".format(*subject(condition))))
        axes.legend(loc="best")
    axes.set_xlabel(label(f"Distance from the factual inputs ({answer.unit})"))

    lines = [f"{count}. at {number(at)}: {what}" for count, (at, what) in enumerate(marks.items(), 1)]
    listed = [textwrap.fill(line, 52, subsequent_indent="    ", max_lines=2) for line in lines[:_MOST_LISTED]]
    if len(lines) > _MOST_LISTED:
        listed.append(f"and {len(lines) - _MOST_LISTED} more")
    legend = drawing.add_subplot(grid[:, 1])
    legend.set_axis_off()
    legend.text(
        0, 1, label("\n".join(listed) or "No limit starts or stops binding."), va="top", fontsize=8.5
    ).set_in_layout(False)
    return drawing


def _note_range(axes: Axes, valid: PriceRange, at_start: bool) -> None:
    """In place of the point at one end of the way."""
    text = label(f"{'Factual' if at_start else 'Counterfactual'} price: {valid.words()}")
    x, y, side = (0.01, 0.5, "left") if at_start else (0.99, 0.4, "right")
    axes.text(x, y, text, transform=axes.transAxes, ha=side, fontsize=8, color="C0")


def _spaced(distances: list[float], length: float) -> tuple[list[float], list[str]]:
    """Number the marks, leaving out numbers that would print over the one before."""
    texts, last = [], -length
    for count, distance in enumerate(distances, 1):
        clear = distance - last > length / 35
        texts.append(str(count) if clear else "")
        last = distance if clear else last
    return distances, texts
