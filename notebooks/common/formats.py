"""A table as CSV, Markdown, LaTeX and HTML. Names stay text in each."""

from __future__ import annotations

import html
import math
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import pandas as pd

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
)


@dataclass(frozen=True, eq=False)
class Table:
    """Values, the cells to set in bold, and notes. CSV holds the values alone."""

    values: pd.DataFrame
    bold: frozenset[tuple[int, str]] = frozenset()  # row position and column
    notes: tuple[str, ...] = ()

    def csv(self) -> str:
        def inert(value: Any) -> Any:  # a spreadsheet would run these as formulas
            return "'" + value if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value

        cells = self.values.astype(object).apply(lambda column: pd.Series(map(inert, column), dtype=object))
        return cells.to_csv(index=False, lineterminator="\n")

    def markdown(self) -> str:
        def escape(text: str) -> str:
            return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(text, quote=False))

        head, *body = self._cells(escape, "**{}**")
        rule = ["---:" if numeric else "---" for numeric in self._numeric()]
        lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
        return "\n\n".join(["\n".join(lines), *map(escape, self.notes)]) + "\n"

    def latex(self) -> str:
        """A tabular for the booktabs package, with the notes as comments for whoever writes its caption."""
        _, *rows = self._cells(lambda text: text.translate(_LATEX), r"\textbf{{{}}}")
        head = " & ".join(map(_stacked, self.values.columns, self._numeric())) + r" \\"
        groups = [[" & ".join(row) + r" \\" for row in own] for _, own in groupby(rows, lambda row: row[0])]
        between = "\n\\addlinespace\n" if len(groups) < len(rows) else "\n"
        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        body = between.join(map("\n".join, groups))
        tabular = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", body, r"\bottomrule"]
        return "\n".join([*(f"% {cell_text(note)}" for note in self.notes), *tabular, r"\end{tabular}"]) + "\n"

    def _repr_html_(self) -> str:
        head, *body = self._cells(html.escape, "<b>{}</b>")
        header = "".join(f"<th>{cell}</th>" for cell in head)
        rows = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in body)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>{notes}</div>"
        )

    def _numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(dtype) for dtype in self.values.dtypes]

    def _cells(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        columns = self.values.columns.tolist()
        body = [
            [
                (bold if (at, column) in self.bold else "{}").format(escape(cell_text(value)))
                for column, value in zip(columns, row, strict=True)
            ]
            for at, row in enumerate(self.values.itertuples(index=False))
        ]
        return [list(map(escape, columns)), *body]


def _stacked(title: str, numeric: bool) -> str:
    """A column's title for LaTeX, in lines that are about as wide as its numbers."""
    lines = [line.translate(_LATEX) for line in textwrap.wrap(title, 8, break_long_words=False)]
    side, stack = "r" if numeric else "l", r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}" if len(lines) > 1 else stack


def cell_text(value: Any) -> str:
    """Text on one line, a count in full, or a measure to three significant digits and at most four decimals."""
    if pd.isna(value):
        return "-"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return " ".join(str(value).split())
    number = float(value)
    magnitude = math.floor(math.log10(abs(number))) if 0 < abs(number) < math.inf else 2
    return f"{number:.{min(max(2 - magnitude, 0), 4)}f}"
