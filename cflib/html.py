"""HTML for Jupyter, in which users' names stay text."""

from __future__ import annotations

from collections.abc import Container, Iterable
from html import escape

import pandas as pd

from cflib.wording import number

# Jupyter typesets text between two dollar signs as mathematics unless told not to.
_PLAIN = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'
# Inline, since Jupyter strips style sheets from a notebook that is not trusted. The colours suit both of its themes.
_STRESSED = "border-left: 4px solid #1976d2; padding: 0.3em 0.7em; background: rgba(25, 118, 210, 0.1)"


def paragraphs(texts: Iterable[str], stressed: Container[str | None] = ()) -> str:
    return _PLAIN.format("".join(_paragraph(text, text in stressed) for text in texts))


def _paragraph(text: str, stressed: bool) -> str:
    return f'<p style="{_STRESSED}"><strong>{escape(text)}</strong></p>' if stressed else f"<p>{escape(text)}</p>"


def folded(summary: str, markup: str) -> str:
    """Hidden until its summary is clicked."""
    return f'<details class="cflib"><summary style="cursor: pointer">{escape(summary)}</summary>{markup}</details>'


def table(frame: pd.DataFrame) -> str:
    return _PLAIN.format(frame.to_html(escape=True, border=0, max_rows=60, float_format=number))
