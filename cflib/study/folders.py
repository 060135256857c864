"""One run of the study: its profile, its workers and its two folders."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cflib.files.disk import write_atomically
from cflib.study.profiles import read_profile
from cflib.study.store import read_document, write_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cflib.study.formats import Table


@dataclass(frozen=True)
class Study:
    """The notebooks' parameters. Without `settings`, those of the named profile apply."""

    profile: str
    settings: dict[str, Any] | None = None
    jobs: int | None = None
    scheduler: str | None = None
    root: str | Path = "."

    @property
    def results(self) -> Path:
        return Path(self.root, "results", self.profile)

    @property
    def figures(self) -> Path:
        return Path(self.root, "figures", self.profile)

    def resolved_settings(self) -> dict[str, Any]:
        return self.settings or read_profile(self.profile, self.root)

    def save_data(self, name: str, content: dict[str, Any]) -> None:
        """Keep what a table or figure is made of, so that it can be redrawn where the fleets are not installed."""
        write_document(self.results / f"{name}.json", name, content)

    def saved_data(self, name: str) -> dict[str, Any]:
        return read_document(self.results / f"{name}.json", name)

    def save_table(self, name: str, table: Table) -> Table:
        for suffix, text in (("csv", table.csv()), ("md", table.markdown()), ("tex", table.latex())):
            write_atomically(self.results / "tables" / f"{name}.{suffix}", text.encode())
        return table

    def save_figure(self, name: str, figure: Figure) -> Figure:
        import matplotlib

        # Without a date the same results give the same bytes. Publishers refuse matplotlib's default Type 3 fonts.
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            for suffix, stamps in (("pdf", {"CreationDate": None}), ("png", {"Software": None})):
                image = io.BytesIO()
                figure.savefig(image, format=suffix, dpi=200, metadata=stamps)
                write_atomically(self.figures / f"{name}.{suffix}", image.getvalue())
        return figure
