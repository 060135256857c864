"""The study's own figures, drawn at the width of a journal column."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from cflib.report.plotting import figure, label
from cflib.study.metrics import MEASURES
from cflib.study.results import Results
from cflib.study.tables import blocks, comparable

COLUMN_INCHES = 3.5
_COLOURS = {
    "regions": "#d55e00",
    "sos1": "#0173b2",
    "mip": "#cc78bc",
    "mip+cut": "#029e73",
    "anytime": "#de8f05",
    "decomp": "#56b4e9",
    "decomp+cut": "#5d3a9b",
    "knn": "#949494",
}
_FEW_FOR_A_BOX = 10
_PANELS_ACROSS = 3


def colour(method: str) -> str:
    return _COLOURS.get(method, "black")


def benchmark_figure(results: Results) -> Figure:
    """Cumulative run times above, both measures of distance below, on the questions that all methods share."""
    rows = results.rows[~results.rows["proposition1"]]
    shared = {case: block for case, own in rows.groupby("case", sort=False) for block in list(blocks(own))[:1]}
    methods = [method for method in rows["method"].unique() if any(method in set(b["method"]) for b in shared.values())]
    upper = 0.45 + 0.8 * math.ceil(len(shared) / _PANELS_ACROSS)
    lower = 0.5 + 0.34 * len(shared)
    with _style():
        drawing = figure(COLUMN_INCHES, upper + lower + 0.45)
        if shared:
            times, distances = drawing.subfigures(2, height_ratios=[upper, lower], squeeze=False)[:, 0]
            _run_times(times, shared)
            _distances(distances, shared, [method for method in methods if method != "knn"] or methods)
        handles = [Line2D([], [], color=colour(method), label=label(method)) for method in methods]
        handles.append(Line2D([], [], color="black", linestyle=":", linewidth=0.7, label="time limit"))
        title = textwrap.fill(" ".join(results.caveats), 60) or None
        drawing.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, title=title)
    return drawing


def density_figure(days: np.ndarray, where: str) -> Figure:
    """The share of sampled days whose demand falls in each band, hour by hour. `days` is scenarios by hours."""
    count, hours = days.shape
    hour_of = np.arange(1, hours + 1)
    with _style():
        drawing = figure(COLUMN_INCHES, 2.2)
        axes = drawing.subplots()
        sns.histplot(
            x=np.tile(hour_of, count),
            y=days.ravel(),
            weights=np.full(days.size, 100 / count),
            bins=(np.arange(hours + 1) + 0.5, np.linspace(days.min(), days.max(), 26)),
            cmap="mako_r",
            cbar=True,
            cbar_kws={"label": "Days in the band [%]"},
            ax=axes,
        )
        axes.plot(hour_of, days[:3].T, color="#d55e00", linewidth=0.9)
        axes.set(xlabel="Hour", ylabel="Demand [MW]", xlim=(0.5, hours + 0.5), xticks=[1, *hour_of[5::6]])
        axes.set_title(f"{label(where)}: {count} days, three drawn as lines")
    return drawing


@contextmanager
def _style() -> Iterator[None]:
    sizes = ("font.size", "axes.labelsize", "axes.titlesize", "legend.fontsize", "legend.title_fontsize")
    small = dict.fromkeys((*sizes, "figure.labelsize"), 7) | dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 6.5)
    with sns.axes_style("ticks"), sns.plotting_context("paper"), matplotlib.rc_context(small):  # type: ignore[arg-type]
        yield


def _run_times(part: SubFigure, shared: dict[str, pd.DataFrame]) -> None:
    across = min(len(shared), _PANELS_ACROSS)
    panels = part.subplots(math.ceil(len(shared) / across), across, sharex=True, sharey=True, squeeze=False).ravel()
    rows = pd.concat(shared.values())
    times = pd.concat([rows["runtime"], rows["time_limit"]])
    span = max(times.min(), 1e-4) / 2, times.max() * 2
    for axes, (case, block) in zip(panels, shared.items(), strict=False):
        by_method = block.groupby("method", sort=False)
        widths = np.linspace(2.8, 0.6, len(by_method))  # so that a curve still shows where a later one covers it
        for (method, own), width in zip(by_method, widths, strict=True):
            axes.step(*cumulative_share(own, span), where="post", color=colour(method), linewidth=width)
        axes.axvline(block["time_limit"].max(), color="black", linestyle=":", linewidth=0.7)
        axes.set(xscale="log", xlim=span, ylim=(-5, 105), yticks=[0, 50, 100])
        axes.set_title(f"{_short(case)}, n={block['number'].nunique()}", pad=2)
        axes.xaxis.set(major_locator=LogLocator(numticks=4), minor_locator=NullLocator())
        sns.despine(ax=axes)
    for unused in panels[len(shared) :]:
        unused.set_visible(False)
    part.supxlabel("Run time [s]")
    part.supylabel("Converged [%]")


def cumulative_share(rows: pd.DataFrame, span: tuple[float, float]) -> tuple[list[float], list[float]]:
    """Per cent of all questions against time. Time-outs and failures never count, so the curve ends below 100."""
    times = sorted(rows.loc[rows["converged"], "runtime"].clip(lower=span[0]))
    shares = [100 * done / len(rows) for done in range(len(times) + 1)]
    return [span[0], *times, span[1]], [*shares, shares[-1]]


def _distances(part: SubFigure, shared: dict[str, pd.DataFrame], methods: list[str]) -> None:
    """The nearest neighbour is left out: it is the yardstick of the second panel, and would dwarf the rest."""
    compared = {case: comparable(block) for case, block in shared.items()}
    titles = {case: f"{_short(case)}\nn={own['number'].nunique()}" for case, own in compared.items()}
    rows = pd.concat(compared.values())
    rows = rows[rows["method"].isin(methods)].assign(case=lambda rows: rows["case"].map(titles))
    for axes, (measure, title) in zip(part.subplots(1, 2, sharey=True), MEASURES.items(), strict=True):
        _distribution(axes, rows, measure, list(titles.values()), methods)
        axes.set(xlabel=title.replace(" distance", "\ndistance"), ylabel="", xlim=(-0.03 * axes.get_xlim()[1], None))
        for stripe in range(0, len(titles), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.95", linewidth=0, zorder=0)
        axes.set_yticks(range(len(titles)), list(titles.values()))
        axes.set_ylim(len(titles) - 0.5, -0.5)
        sns.despine(ax=axes)


def _distribution(axes: Axes, rows: pd.DataFrame, measure: str, cases: list[str], methods: list[str]) -> None:
    """Boxes with whiskers to the extremes, or the points themselves where they are few."""
    rows = rows.dropna(subset=measure)
    few = rows.groupby(["case", "method"])[measure].transform("size") < _FEW_FOR_A_BOX
    palette = {method: colour(method) for method in methods}
    layout = {"x": measure, "y": "case", "hue": "method", "order": cases, "hue_order": methods, "palette": palette}
    if few.any():
        sns.stripplot(rows[few], dodge=True, jitter=False, size=2.8, legend=False, ax=axes, **layout)
    if not few.all():
        sns.boxplot(
            rows[~few], dodge=True, whis=(0, 100), fill=False, gap=0.3, linewidth=0.7, ax=axes, legend=False, **layout
        )


def _short(case: str) -> str:
    return label(case.removeprefix("uc/").partition("/")[0])
