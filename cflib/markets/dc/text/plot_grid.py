"""The grid before and after an answer. A large grid is cut down to the paths between the things that change."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cflib.answers.explanation import Explanation
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Branch, Link
from cflib.markets.dc.limits import GridLimit
from cflib.markets.dc.prices import PriceRange
from cflib.markets.dc.text.changes import VISIBLE_MW
from cflib.markets.dc.text.plot_layout import caption_centre, places, skeleton
from cflib.markets.power.case import UNITS
from cflib.markets.power.conditions import Condition, Flow, Output, Price
from cflib.protocol.case import question_text
from cflib.report.plotting import figure, label
from cflib.wording import listing, number

_SMALL_GRID = 6  # buses, and units: up to here, everything is drawn and labelled
_MOST = 4  # of the changed inputs, of the moved units, and of the lines that start or stop binding
_MOST_BARS = 8
_BINDING, _OUTAGE, _CHANGED, _ASKED, _PLAIN = "#d62728", "#8e44ad", "#e07b00", "#1f77b4", "0.25"


def plot_grid(answer: Explanation[Dispatch, Condition]) -> Figure:
    view = _View(answer)
    drawing = figure(8, 4.3) if view.whole else figure(11, 8)
    parts: Any = [drawing] if view.whole else drawing.subfigures(2, 1, height_ratios=[5, 2])
    for column, (title, market) in enumerate(zip(("Factual", "Counterfactual"), answer.results(), strict=True)):
        axes = parts[0].add_subplot(1, 2, column + 1)
        view.draw(axes, market)
        axes.set_title(label(f"{title}: {market.cost:,.0f} $/h"), fontsize=11)
        if limits := [limit.subject for limit in market.limits() if limit.outage is not None]:
            text = textwrap.fill(f"At the emergency rating: {listing(limits, most=3)}", 62)
            axes.text(0.5, 0, label(text), transform=axes.transAxes, ha="center", va="top", fontsize=8, color=_OUTAGE)
    if not view.whole:
        changes = answer.changes
        names = [f"{name} {kind} ({UNITS[kind]})" for name, kind in changes["kind"].items()]
        _bars(parts[1].add_subplot(1, 2, 1), changes["change"].set_axis(names), "Change of inputs", _CHANGED)
        colours = dict.fromkeys(view.asked_units, _ASKED)
        _bars(parts[1].add_subplot(1, 2, 2), view.moves, "Change of dispatch (MW)", colours)
    part = "" if view.whole else "\nOnly the largest changes are drawn; a dashed line stands for a path"
    size = f"{number(answer.distance or 0)} {answer.unit}"
    drawing.suptitle(label(f"{question_text(answer.question)}: {answer.status}, {size}{part}"))
    keys = {"line at its rating": _BINDING, "changed input": _CHANGED, "asked about": _ASKED}
    keys |= {"at its rating after an outage": _OUTAGE} if view.grid.outages else {}
    handles = [Line2D([], [], color=colour, linewidth=3, label=text) for text, colour in keys.items()]
    drawing.legend(
        handles=handles, loc="outside lower center", ncols=4, frameon=False, title=label("Power in MW, bids in $/MWh")
    )
    return drawing


class _View:
    """Which buses, lines and labels to show, and where. Both panels share it."""

    def __init__(self, answer: Explanation[Dispatch, Condition]) -> None:
        before, after = answer.results()
        self.grid = before.case
        grid, question = self.grid, answer.question
        self.whole = len(grid.buses) <= _SMALL_GRID and len(grid.units) <= _SMALL_GRID
        self.frame = np.array([2.15, 1.7] if self.whole else [1.4, 1.35])
        moves = after.generation - before.generation
        self.moves = moves[moves.abs() > VISIBLE_MW]
        largest = answer.changes.sort_values("change", key=lambda change: -change.abs())
        self.changed = list(zip(largest["kind"], largest.index, strict=True))[: None if self.whole else _MOST]
        self.asked_units = {condition.unit for condition in question if isinstance(condition, Output)}
        self.asked_buses = {grid.bus_position(c.bus) for c in question if isinstance(c, Price)}
        flows = [condition for condition in question if isinstance(condition, Flow)]
        self.asked_lines = {frozenset(map(grid.bus_position, (flow.from_bus, flow.to_bus))) for flow in flows}

        moved = set(self.moves.abs().nlargest(_MOST).index) | self.asked_units
        moved |= {name for kind, name in self.changed if kind in ("capacity", "bids")}
        self.units = [unit for unit in grid.units if self.whole or unit.name in moved]
        self.loads = [load for load in grid.loads if self.whole or ("demand", load.name) in self.changed]
        limits = sorted(_congested(before) ^ _congested(after), key=lambda limit: limit.name)
        flipped = [name for limit in limits[:_MOST] for name in (limit.element, limit.outage)]
        marked = [line for line in grid.lines if line.name in flipped or ("ratings", line.name) in self.changed]
        self.marked = self.asked_lines | {frozenset((line.from_bus, line.to_bus)) for line in marked}
        wanted = {unit.bus for unit in self.units} | {load.bus for load in self.loads}
        self.wanted = set(range(len(grid.buses))) if self.whole else wanted.union(self.asked_buses, *self.marked)
        self.graph = skeleton(grid, self.wanted or {0})
        self.places = places(grid, self.graph)

    def draw(self, axes: Axes, market: Dispatch) -> None:
        self._draw_lines(axes, market)
        captions: dict[int, list[tuple[str, str]]] = defaultdict(list)
        bids = {u.name: u.bids[0] + 2 * u.quadratic * market.generation[u.name] for u in market.case.units}
        for unit in self.units:
            changed = ("capacity", unit.name) in self.changed or ("bids", unit.name) in self.changed
            colour = _ASKED if unit.name in self.asked_units else _CHANGED if changed else _PLAIN
            text = f"{unit.name}: {market.generation[unit.name]:,.0f} at ${bids[unit.name]:.4g}"
            captions[unit.bus].append((text, colour))
        for load in self.loads:
            colour = _CHANGED if ("demand", load.name) in self.changed else _PLAIN
            captions[load.bus].append((f"{load.name}: {market.case.demand[load.name]:,.0f}", colour))
        for bus in self.asked_buses:
            captions[bus].append((_price(market.price_range(self.grid.buses[bus])), _ASKED))
        circle = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": _PLAIN}
        for bus in self.wanted:
            name, size = label(self.grid.buses[bus]), 11 if self.whole else 7
            axes.annotate(name, tuple(self.places[bus]), ha="center", va="center", fontsize=size, bbox=circle, zorder=3)
        taken = [*self.places.values()] * 20
        taken += [at for a, b in self.graph.edges for at in np.linspace(self.places[a], self.places[b], 12)]
        for bus in sorted(captions):
            self._caption(axes, bus, captions[bus], taken)
        axes.set(xlim=(-self.frame[0], self.frame[0]), ylim=(-self.frame[1], self.frame[1]))
        axes.set_axis_off()

    def _caption(self, axes: Axes, bus: int, lines: list[tuple[str, str]], taken: list[np.ndarray]) -> None:
        place, (size, width, height) = self.places[bus], (10.5, 0.094, 0.2) if self.whole else (8.5, 0.038, 0.11)
        half = np.array([width * max(len(text) for text, _ in lines), height * len(lines)]) / 2
        centre = caption_centre(place, half, np.array(taken), self.frame)
        taken += [centre + half * (x, y) for x in np.linspace(-1, 1, 9) for y in np.linspace(-1, 1, 5)]
        axes.plot(*np.array([place, np.clip(place, centre - half, centre + half)]).T, ":", color="0.4", linewidth=0.8)
        for row, (text, colour) in enumerate(lines):
            at = centre[0], centre[1] + half[1] - height * (row + 0.5)
            weight = "normal" if colour == _PLAIN else "bold"
            axes.annotate(label(text), at, ha="center", va="center", fontsize=size, color=colour, weight=weight)

    def _corridors(self) -> dict[tuple[int, int], list[tuple[Branch | Link, int]]]:
        """The lines between each pair of buses that are shown, each with its direction."""
        corridors = defaultdict(list)
        for line in self.grid.lines:
            start, end = sorted((line.from_bus, line.to_bus))
            if start != end and start in self.places and end in self.places:
                corridors[start, end].append((line, 1 if line.from_bus == start else -1))
        return corridors

    def _draw_lines(self, axes: Axes, market: Dispatch) -> None:
        limits = _congested(market)
        congested = {limit.element for limit in limits if limit.outage is None}
        monitored = {limit.element for limit in limits}
        for *far_ends, far in self.graph.edges(data="far"):
            if far:
                axes.plot(*np.array([self.places[bus] for bus in far_ends]).T, "--", color="0.65", linewidth=1)
        for ends, lines in self._corridors().items():
            mw = sum(direction * market.flows[line.name] for line, direction in lines)
            start, end = (self.places[bus] for bus in (ends if mw >= 0 else ends[::-1]))
            names = {line.name for line, _ in lines}
            binding = bool(names & monitored)
            colour = _BINDING if names.intersection(congested) else _OUTAGE if binding else "0.65"
            axes.plot(*np.array([start, end]).T, color=colour, linewidth=2.4 if binding else 1.2, zorder=1)
            if self.whole or frozenset(ends) in self.marked:
                arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 15, "shrinkA": 0, "shrinkB": 0}
                tip, tail = (tuple(start + share * (end - start)) for share in (0.82, 0.8))
                axes.annotate("", tip, tail, arrowprops=arrow, zorder=2)
                changed = any(("ratings", line.name) in self.changed for line, _ in lines)
                ink = _ASKED if frozenset(ends) in self.asked_lines else _CHANGED if changed else _PLAIN
                box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
                middle = tuple((start + end) / 2)
                axes.annotate(
                    f"{abs(mw):,.0f}",
                    middle,
                    ha="center",
                    va="center",
                    fontsize=10 if self.whole else 8,
                    color=ink,
                    bbox=box,
                )


def _congested(market: Dispatch) -> set[GridLimit]:
    return {limit for limit in market.limits() if limit.on_branch}


def _price(valid: PriceRange) -> str:
    if valid.unique:
        return f"price: ${valid.low:,.2f}"
    if math.isinf(valid.low):
        return "price: any" if math.isinf(valid.high) else f"price: any ≤ ${valid.high:,.2f}"
    if math.isinf(valid.high):
        return f"price: any ≥ ${valid.low:,.2f}"
    return f"price: ${valid.low:,.2f} to ${valid.high:,.2f}"


def _bars(axes: Axes, changes: pd.Series, title: str, colours: str | dict[str, str]) -> None:
    shown = changes.astype(float).sort_values(key=lambda change: change.abs()).iloc[-_MOST_BARS:]
    ink = colours if isinstance(colours, str) else [colours.get(name, "0.55") for name in shown.index]
    bars = axes.barh(range(len(shown)), shown, color=ink or None, height=0.6)
    axes.bar_label(bars, [f"{change:+,.1f}" for change in shown], padding=3, fontsize=8)
    axes.set_yticks(range(len(shown)), [label(name) for name in shown.index], fontsize=8)
    axes.set_ylim(min(len(shown) - 4, 0) - 0.6, max(len(shown), 1) - 0.4)
    axes.use_sticky_edges = False
    axes.margins(x=0.18)
    axes.axvline(0, color=_PLAIN, linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(
        title + (f", largest {len(shown)} of {len(changes)}" if len(shown) < len(changes) else ""), fontsize=10
    )
