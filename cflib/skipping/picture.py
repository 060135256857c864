"""Who loses and who gains against the merit order."""

from __future__ import annotations

import io
import textwrap
import warnings

import matplotlib
import pandas as pd

from cflib.markets.power.case import PowerResult
from cflib.markets.power.merit import by_hour, in_merit
from cflib.report.plotting import figure, label
from cflib.skipping.table import hours_per_period

_MOST_UNITS = 40
_LABEL_LETTERS = 18  # in a line of a unit's name
_AXIS_LETTERS = 90  # that fit side by side


def picture(result: PowerResult) -> bytes:
    """An SVG with a bar for each unit that is off its place in the merit order, most skipped first."""
    made = by_hour(result)
    hours = hours_per_period(result.case)
    excess = (made - in_merit(result)) * hours
    lost = -excess.clip(upper=0).sum()
    gained = excess.clip(lower=0).sum()
    moved = (lost + gained)[lost + gained > 0]
    units = (gained - lost)[moved.nlargest(_MOST_UNITS).index].sort_values(kind="stable").index
    parts = {
        "in merit and dispatched": (made.clip(lower=0).sum() * hours - gained, "#c4ccd4"),
        "skipped": (lost, "#de8f05"),
        "dispatched out of merit": (gained, "#0173b2"),
    }
    drawing = figure(11, 3.6)
    axes = drawing.subplots()
    axes.use_sticky_edges = False
    places = range(len(units))
    bottom = pd.Series(0.0, units)
    for title, (mwh, colour) in parts.items():
        axes.bar(places, mwh[units], bottom=bottom, color=colour, label=title)
        bottom = bottom + mwh[units]
    names = [_tick_label(name) for name in units]
    longest_line = min(max(map(len, names)), _LABEL_LETTERS)
    axes.set_xticks(places, names, rotation=90 if len(units) * longest_line > _AXIS_LETTERS else 0)
    which = f"The {len(units)} units furthest" if len(moved) > len(units) else "Units that are"
    axes.set(xlabel=f"{which} off the merit order, most skipped first", ylabel="MWh", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    drawing.legend(loc="outside upper center", ncols=3, frameon=False)
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "cflib"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the letters
        drawing.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()


def _tick_label(name: str) -> str:
    """At most two lines' worth."""
    printable = "".join(filter(str.isprintable, name))
    return label(textwrap.fill(printable[: 2 * _LABEL_LETTERS], _LABEL_LETTERS))
