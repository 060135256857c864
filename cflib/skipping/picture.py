"""Who loses and who gains against the merit order."""

from __future__ import annotations

import io
import textwrap
import warnings
from typing import Any

import matplotlib

from cflib.markets.power.merit import by_hour, in_merit
from cflib.report.plotting import figure, label
from cflib.skipping.table import hours_per_period

_MOST_UNITS = 40


def picture(market: Any) -> bytes:
    """An SVG with a bar for each unit that is off its place in the merit order, most skipped first."""
    made, hours = by_hour(market), hours_per_period(market.case)
    excess = (made - in_merit(market)) * hours
    lost, gained = -excess.clip(upper=0).sum(), excess.clip(lower=0).sum()
    moved = (lost + gained)[lost + gained > 0]
    units = (gained - lost)[moved.nlargest(_MOST_UNITS).index].sort_values(kind="stable").index
    parts = {
        "in merit and dispatched": (made.clip(lower=0).sum() * hours - gained, "#c4ccd4"),
        "skipped": (lost, "#de8f05"),
        "dispatched out of merit": (gained, "#0173b2"),
    }
    drawing = figure(11, 3.6)
    axes, places, bottom = drawing.subplots(), range(len(units)), 0.0 * lost[units]
    axes.use_sticky_edges = False
    for title, (mwh, colour) in parts.items():
        axes.bar(places, mwh[units], bottom=bottom, color=colour, label=title)
        bottom = bottom + mwh[units]
    names = [label(textwrap.fill("".join(filter(str.isprintable, name))[:36], 18)) for name in units]
    axes.set_xticks(places, names, rotation=90 * (len(units) * min(max(map(len, names)), 18) > 90))
    which = f"The {len(units)} units furthest" if len(moved) > len(units) else "Units that are"
    axes.set(xlabel=f"{which} off the merit order, most skipped first", ylabel="MWh", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    drawing.legend(loc="outside upper center", ncols=3, frameon=False)
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "cflib"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the letters
        drawing.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()
