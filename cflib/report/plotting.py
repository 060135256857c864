"""Figures that need no pyplot state, and labels in which users' names stay text."""

from __future__ import annotations

import io

from matplotlib.figure import Figure


class _NotebookFigure(Figure):
    """Shows in Jupyter even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches."""
    return _NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")


def label(text: object) -> str:
    """Keep matplotlib from reading dollar signs as mathematics, or a leading underscore as 'no legend entry'."""
    plain = str(text).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain
