"""Write a table or a figure into the study's folders, and return it for the notebook to show."""

from __future__ import annotations

import io

import matplotlib
from matplotlib.figure import Figure

from cflib.files.disk import write_atomically
from cflib.study.folders import Study

from .formats import Table


def save_table(study: Study, name: str, table: Table) -> Table:
    for suffix, text in (("csv", table.csv()), ("md", table.markdown()), ("tex", table.latex())):
        write_atomically(study.results / "tables" / f"{name}.{suffix}", text.encode())
    return table


def save_figure(study: Study, name: str, figure: Figure) -> Figure:
    # Without a date the same results give the same bytes. Publishers refuse matplotlib's default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        for suffix, stamps in (("pdf", {"CreationDate": None}), ("png", {"Software": None})):
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=200, metadata=stamps)
            write_atomically(study.figures / f"{name}.{suffix}", image.getvalue())
    return figure
