"""Demand and generation over the day, factual and counterfactual."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cflib.answers.explanation import Explanation
from cflib.markets.uc.outcome import Market
from cflib.questions.conditions import question_text
from cflib.report.plotting import figure, label
from cflib.wording import number

_MOST_UNITS = 6
_MOST_LABELS = 4
_FACTUAL: dict[str, Any] = {"linewidth": 2.6, "alpha": 0.4}
_COUNTERFACTUAL: dict[str, Any] = {"linewidth": 1.4, "linestyle": "--"}


def plot_day(answer: Explanation) -> Figure:
    before, after = answer.factual, answer.counterfactual
    drawing = figure(7.5, 5.6)
    top, bottom = drawing.subplots(2, 1, sharex=True, height_ratios=(2, 3))
    drawing.suptitle(label(f"{question_text(answer.question)} ({answer.case.name})"), wrap=True)
    _demand(top, before, after)
    _generation(bottom, before, after, [getattr(condition, "unit", "") for condition in answer.question])
    for axes in (top, bottom):
        axes.grid(linestyle=":", alpha=0.6)
    bottom.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    bottom.set(xlabel="Hour", xlim=(0.5, before.case.hours + 0.5))
    return drawing


def _demand(axes: Any, before: Market, after: Market) -> None:
    old, new = before.case.demand, after.case.demand
    axes.plot(old, color="black", label="factual", **_FACTUAL)
    axes.plot(new, color="black", label="counterfactual", **_COUNTERFACTUAL)
    change = (new - old)[new != old]
    axes.plot(new[change.index], "o", color="black", markersize=4)
    labelled: list[int] = []
    for hour in change.abs().sort_values(ascending=False).index:
        text, rise = f"{'+' if change[hour] > 0 else '−'}{number(abs(change[hour]))}", change[hour] > 0
        if len(labelled) < _MOST_LABELS and not any(abs(hour - h) < 3 and (change[h] > 0) == rise for h in labelled):
            place = {"xytext": (-3, 6), "ha": "right"} if rise else {"xytext": (5, -11), "ha": "left"}
            axes.annotate(text, (hour, new[hour]), textcoords="offset points", fontsize="small", **place)
            labelled.append(hour)
    axes.margins(y=0.2)
    axes.set_ylabel("Demand [MW]")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _generation(axes: Any, before: Market, after: Market, asked: list[str]) -> None:
    """A large fleet shows the asked units, then those that switch differently, then those whose output moves most."""
    names = before.case.names
    moved = (after.generation - before.generation).abs().sum()
    switched = (after.commitment != before.commitment).any()
    ranked = sorted(names, key=lambda name: (name not in asked, not switched[name], -moved[name]))
    if len(names) > _MOST_UNITS:
        ranked = [name for name in ranked[:_MOST_UNITS] if name in asked or switched[name] or moved[name] > 1e-6]
    for at, name in enumerate(sorted(ranked, key=names.index)):
        axes.plot(before.generation[name], color=f"C{at}", **_FACTUAL)
        axes.plot(after.generation[name], color=f"C{at}", **_COUNTERFACTUAL)
        bids = (market.case.units[names.index(name)].bid for market in (before, after))
        rebid = dict.fromkeys(map(number, bids))
        axes.plot([], color=f"C{at}", label=label(name + (f", bid {' → '.join(rebid)}" if len(rebid) > 1 else "")))
    axes.set_ylabel("Generation [MW]")
    title = f"{len(ranked)} of {len(names)} units" if len(ranked) < len(names) else None
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title)
