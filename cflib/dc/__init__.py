"""The DC optimal power flow market. `cflib.problem.market_package` lists what it offers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cflib.dc.checker import check
from cflib.dc.history import HISTORY_SIZE, record_history, sample_history
from cflib.dc.impossible import why_impossible
from cflib.dc.market import resolve, solve
from cflib.dc.methods import METHODS
from cflib.dc.text import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cflib.answer import Answer

__all__ = [
    "HISTORY_SIZE",
    "METHODS",
    "check",
    "describe",
    "plot",
    "record_history",
    "resolve",
    "sample_history",
    "solve",
    "why_impossible",
]


def plot(answer: Answer) -> Figure:
    from cflib.dc.plot_grid import plot_grid

    return plot_grid(answer)
