"""HTML for Jupyter, in which users' names stay text."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import pandas as pd

from cflib.wording import number

# Jupyter typesets text between two dollar signs as mathematics unless told not to.
_PLAIN = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'


def paragraphs(texts: Iterable[str]) -> str:
    return _PLAIN.format("".join(f"<p>{escape(text)}</p>" for text in texts))


def table(frame: pd.DataFrame) -> str:
    return _PLAIN.format(frame.to_html(escape=True, border=0, max_rows=60, float_format=number))
