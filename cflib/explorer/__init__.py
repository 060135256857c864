"""Look at markets and at the study's results in Jupyter: `from cflib.explorer import explore; explore()`."""

from __future__ import annotations

import os
from pathlib import Path

import ipywidgets as widgets

from cflib.explorer.market_view import MarketView
from cflib.explorer.study_view import StudyView

__all__ = ["explore"]


def explore(folder: str | os.PathLike[str] = ".") -> widgets.Tab:
    """Both views, as tabs. Relative paths and results/ are looked for in `folder`."""
    root = Path(folder)
    return widgets.Tab([MarketView(root).widget, StudyView(root).widget], titles=["Market", "Study results"])
