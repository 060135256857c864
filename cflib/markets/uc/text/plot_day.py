"""Demand, generation, stored energy and the limits in the way over the day, factual and counterfactual."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cflib.answers.explanation import Explanation
from cflib.markets.power.conditions import Condition, Flow, Output, Question
from cflib.markets.power.limits import line_limit
from cflib.markets.uc.limits import limit_text
from cflib.markets.uc.questions import quantity
from cflib.markets.uc.schedule import FleetSchedule
from cflib.markets.uc.solution import outcomes
from cflib.markets.uc.text.fates import fates
from cflib.markets.uc.text.time_axis import time_axis
from cflib.protocol.case import question_text
from cflib.protocol.limits import Limit
from cflib.report.plotting import figure, label
from cflib.wording import number

_MOST_UNITS = 6
_MOST_LABELS = 4
_MOST_LIMITS = 6
_FACTUAL: dict[str, Any] = {"linewidth": 2.6, "alpha": 0.4}
_COUNTERFACTUAL: dict[str, Any] = {"linewidth": 1.4, "linestyle": "--"}
_MARKERS: dict[str, dict[str, Any]] = {
    "binds before": {"marker": "s", "markersize": 8, "color": "0.75"},
    "binds after": {"marker": ".", "color": "black"},
    "in the way": {"marker": "o", "markersize": 10, "color": "C3", "fillstyle": "none"},
}


def plot_day(answer: Explanation[FleetSchedule, Condition]) -> Figure:
    before, after = answer.results()
    limits = _limits_in_the_way(answer)
    heights = [2.0, 3.0]
    if before.case.storage:
        heights.append(1.5)
    if limits:
        heights.append(0.5 + 0.35 * len(limits))
    drawing = figure(7.5, 0.6 + sum(heights))
    top, middle, *rest = panels = drawing.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    drawing.suptitle(label(f"{question_text(answer.question)} ({answer.case.name})"), wrap=True)
    _demand(top, before, after)
    _generation(middle, before, after, answer.question)
    if before.case.storage:
        _levels(rest[0], before, after)
    if limits:
        _limits(rest[-1], limits)
    for axes in panels:
        axes.grid(linestyle=":", alpha=0.6)
    time_axis(top, panels[-1], before.case.clock)
    return drawing


def _demand(axes: Axes, before: FleetSchedule, after: FleetSchedule) -> None:
    old, new = before.case.demand, after.case.demand
    axes.plot(old, color="black", label="factual", **_FACTUAL)
    axes.plot(new, color="black", label="counterfactual", **_COUNTERFACTUAL)
    change = (new - old)[new != old]
    axes.plot(new[change.index], "o", color="black", markersize=4)
    labelled: list[int] = []
    width = max(3, len(new) / 8)  # of a label, in periods
    for hour in change.abs().sort_values(ascending=False).index:
        text, rise = f"{'+' if change[hour] > 0 else '−'}{number(abs(change[hour]))}", change[hour] > 0
        if len(labelled) < _MOST_LABELS and not any(
            abs(hour - h) < width and (change[h] > 0) == rise for h in labelled
        ):
            place: dict[str, Any] = {"xytext": (-3, 6), "ha": "right"} if rise else {"xytext": (5, -11), "ha": "left"}
            axes.annotate(text, (hour, new[hour]), textcoords="offset points", fontsize="small", **place)
            labelled.append(hour)
    axes.margins(y=0.2)
    axes.set_ylabel("Demand [MW]")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _generation(axes: Axes, before: FleetSchedule, after: FleetSchedule, question: Question) -> None:
    """A large fleet shows the asked units, then those that switch differently, then those whose output moves most."""
    names, asked = before.case.names, [getattr(condition, "unit", "") for condition in question]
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
    others = {  # a flow, a store or the renewables
        f"flow {'-'.join(filter(None, (each.from_bus, each.to_bus)))}" if isinstance(each, Flow) else each.unit: each
        for each in question
        if isinstance(each, Flow) or (isinstance(each, Output) and each.unit not in names)
    }
    for at, (name, condition) in enumerate(others.items(), len(ranked)):
        for market, style in ((before, _FACTUAL), (after, _COUNTERFACTUAL)):
            mw = quantity(market.case, condition, outcomes(market.case, market.operation))
            axes.plot(market.generation.index, mw, color=f"C{at}", **style)
        axes.plot([], color=f"C{at}", label=label(name))
    axes.set_ylabel("Power [MW]" if others else "Generation [MW]")
    title = f"{len(ranked)} of {len(names)} units" if len(ranked) < len(names) else None
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title)


def _levels(axes: Axes, before: FleetSchedule, after: FleetSchedule) -> None:
    for at, name in enumerate((after.levels - before.levels).abs().sum().nlargest(_MOST_UNITS).index):
        colour = f"C{9 - at}"
        axes.plot(before.levels[name], color=colour, **_FACTUAL)
        axes.plot(after.levels[name], color=colour, **_COUNTERFACTUAL)
        axes.plot([], color=colour, label=label(name))
    axes.set_ylabel("Stored [MWh]")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _limits_in_the_way(answer: Explanation[FleetSchedule, Condition]) -> dict[Limit, dict[str, set[int]]]:
    """Reserves and lines, each with the hours in which it binds, by marker. Those that stop a schedule come first."""
    before, after = answer.results()
    if not (before.case.reserves or before.flows.size):
        return {}
    found = [("in the way", each.limits) for each in fates(answer) if each]
    found += [("binds before", before.limits()), ("binds after", after.limits())]
    limits: dict[Limit, dict[str, set[int]]] = {}
    for marker, hours_by_limit in found:
        for limit, hours in hours_by_limit.items():
            limits.setdefault(limit, {}).setdefault(marker, set()).update(hours)
    return dict(list(limits.items())[:_MOST_LIMITS])


def _limits(axes: Axes, limits: dict[Limit, dict[str, set[int]]]) -> None:
    for marker, style in _MARKERS.items():
        if points := [(hour, row) for row, hours in enumerate(limits.values()) for hour in hours.get(marker, ())]:
            axes.plot(*zip(*points, strict=True), linestyle="", label=marker, **style)
    axes.set_yticks(range(len(limits)), [label(_on_two_lines(limit)) for limit in limits], fontsize="x-small")
    axes.set_ylim(len(limits) - 0.5, -0.5)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _on_two_lines(limit: Limit) -> str:
    if limit.outage is None:
        return limit_text(limit)
    return f"{limit_text(line_limit(limit.element))}\nafter the loss of {limit.outage}"
