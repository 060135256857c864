"""The style of the figures, and the figure of the two benchmarks."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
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
from cflib.study.results import Results

from .tables import comparison_blocks

COLUMN_INCHES = 3.5
_COLOURS = {
    "regions": "#d55e00",
    "sos1": "#0173b2",
    "mip": "#cc78bc",
    "mip+cut": "#029e73",
    "anytime": "#de8f05",
    "decomp": "#56b4e9",
    "decomp+cut": "#5d3a9b",
    "decomp-plain": "#117733",
    "decomp-plain+cut": "#cc3377",
    "knn": "#949494",
}
_MEASURES = {"peak_normalised": "Peak-normalised\ndistance [%]", "knn_ratio": "kNN ratio [%]"}
_PANELS_ACROSS = 3
_LEAST_FOR_A_BOX = 10


def colour(method: str) -> str:
    return _COLOURS.get(method, "black")


@contextmanager
def column_figure(inches_high: float) -> Iterator[Figure]:
    """A figure as wide as a journal's column. What is drawn inside the block has type of that size."""
    sizes = ("font.size", "axes.labelsize", "axes.titlesize", "legend.fontsize", "legend.title_fontsize")
    small = dict.fromkeys((*sizes, "figure.labelsize"), 7) | dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 6.5)
    with sns.axes_style("ticks"), sns.plotting_context("paper"), matplotlib.rc_context(small):  # type: ignore[arg-type]
        yield figure(COLUMN_INCHES, inches_high)


def benchmark_figure(results: Results, log_distances: bool = False) -> Figure:
    """The first block of each case: the share that has converged against time, and both measures of distance."""
    rows = comparison_blocks(results).query("block == 0")
    with benchmark_axes(rows, results.caveats) as (drawing, time_axes, distance_axes):
        for case, axes in time_axes.items():
            _draw_times(axes, rows[rows["case"] == case])
        for measure, axes in distance_axes.items():
            if log_distances:
                axes.set_xscale("symlog", linthresh=0.1, linscale=0.6)
            _draw_distances(axes, rows, measure)
    return drawing


def _draw_times(axes: Axes, rows: pd.DataFrame) -> None:
    by_method = rows.groupby("method", sort=False)
    widths = np.linspace(2.8, 0.6, len(by_method))  # so that a curve still shows where a later one covers it
    for (method, own), width in zip(by_method, widths, strict=True):
        axes.step(*cumulative_share(own, axes.get_xlim()), where="post", color=colour(method), linewidth=width)


def _draw_distances(axes: Axes, rows: pd.DataFrame, measure: str) -> None:
    methods = [method for method in rows["method"].unique() if method != "knn"] or ["knn"]
    grouping = {
        "y": "case",
        "order": rows["case"].unique(),
        "hue": "method",
        "hue_order": methods,
        "dodge": True,
        "palette": {method: colour(method) for method in methods},
        "legend": False,
    }
    shown = rows[rows["compared"] & rows["method"].isin(methods)].dropna(subset=measure)
    few = shown.groupby(["case", "method"])[measure].transform("size") < _LEAST_FOR_A_BOX
    if few.any():
        sns.stripplot(shown[few], x=measure, jitter=False, size=2.8, ax=axes, **grouping)
    if not few.all():
        sns.boxplot(shown[~few], x=measure, whis=(0, 100), fill=False, gap=0.3, linewidth=0.7, ax=axes, **grouping)


@contextmanager
def benchmark_axes(
    rows: pd.DataFrame, caveats: Sequence[str]
) -> Iterator[tuple[Figure, dict[str, Axes], dict[str, Axes]]]:
    """The figure, axes of run time by case, and axes of distance by measure. `rows` has one block of each case."""
    cases = rows["case"].nunique()
    upper, lower = 0.45 + 0.8 * math.ceil(cases / _PANELS_ACROSS), 0.5 + 0.34 * cases
    with column_figure(upper + lower + 0.45) as drawing:
        time_axes, distance_axes = {}, {}
        if cases:
            above, below = drawing.subfigures(2, height_ratios=[upper, lower], squeeze=False)[:, 0]
            time_axes = _time_axes(above, rows)
            distance_axes = dict(zip(_MEASURES, below.subplots(1, 2, sharey=True), strict=True))
        yield drawing, time_axes, distance_axes
        for measure, axes in distance_axes.items():
            _label_distances(axes, rows, _MEASURES[measure])
        handles = [Line2D([], [], color=colour(method), label=label(method)) for method in rows["method"].unique()]
        handles.append(Line2D([], [], color="black", linestyle=":", linewidth=0.7, label="time limit"))
        title = textwrap.fill(" ".join(caveats), 60) or None
        drawing.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, title=title)


def cumulative_share(rows: pd.DataFrame, span: tuple[float, float]) -> tuple[list[float], list[float]]:
    """Per cent of all questions against time. Time-outs and failures never count, so the curve ends below 100."""
    times = sorted(rows.loc[rows["converged"], "runtime"].clip(lower=span[0]))
    shares = [100 * done / len(rows) for done in range(len(times) + 1)]
    return [span[0], *times, span[1]], [*shares, shares[-1]]


def _time_axes(part: SubFigure, rows: pd.DataFrame) -> dict[str, Axes]:
    by_case = rows.groupby("case", sort=False)
    across = min(len(by_case), _PANELS_ACROSS)
    panels = part.subplots(math.ceil(len(by_case) / across), across, sharex=True, sharey=True, squeeze=False).ravel()
    times = pd.concat([rows["runtime"], rows["time_limit"]])
    for axes, (case, own) in zip(panels, by_case, strict=False):
        axes.axvline(own["time_limit"].max(), color="black", linestyle=":", linewidth=0.7, zorder=2.1)
        axes.set(xscale="log", xlim=(max(times.min(), 1e-4) / 2, times.max() * 2), ylim=(-5, 105), yticks=[0, 50, 100])
        axes.set_title(f"{_short(case)}, n={own['number'].nunique()}", pad=2)
        axes.xaxis.set(major_locator=LogLocator(numticks=4), minor_locator=NullLocator())
        sns.despine(ax=axes)
    for unused in panels[len(by_case) :]:
        unused.set_visible(False)
    part.supxlabel("Run time [s]")
    part.supylabel("Converged [%]")
    return dict(zip(rows["case"].unique(), panels, strict=False))


def _label_distances(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    compared = rows["number"].where(rows["compared"]).groupby(rows["case"], sort=False).nunique()
    axes.set(xlabel=title, ylabel="", xlim=(-0.03 * (axes.get_xlim()[1] if axes.get_xscale() == "linear" else 1), None))
    axes.xaxis.set_major_formatter("{x:g}")
    for stripe in range(0, len(compared), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.95", linewidth=0, zorder=0)
    axes.set_yticks(range(len(compared)), [f"{_short(case)}\nn={count}" for case, count in compared.items()])
    axes.set_ylim(len(compared) - 0.5, -0.5)
    sns.despine(ax=axes)


def _short(case: str) -> str:
    return label(case.removeprefix("uc/").partition("/")[0])
