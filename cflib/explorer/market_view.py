"""Choose a case, see who was skipped, pick a unit, and read why."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets

import cflib
from cflib import html
from cflib.cases.fleet import Fleet
from cflib.explorer.merit import merit_figure, merit_order, most_skipped_hour, suggested_question
from cflib.explorer.panel import Panel, button, row, time_limit_box
from cflib.files.named_fleets import installed_benchmarks
from cflib.files.named_grids import GRID_NAMES
from cflib.wording import number

_VARY = {"dc": ["demand", "capacity", "ratings", "bids", "own bid"], "uc": ["demand", "own bid"]}


class MarketView:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._market: Any = None
        self.case = widgets.Dropdown(options=[*GRID_NAMES, "uc/example", *installed_benchmarks()], description="Case")
        self.file = widgets.Text(description="or file", placeholder="path of a grid or a fleet")
        self.upload = widgets.FileUpload(description="Upload")
        self.demand = widgets.Text(description="Demand", placeholder="path of a table (optional)")
        self.hour = widgets.IntSlider(1, min=1, max=24, description="Hour", continuous_update=False)
        self.unit = widgets.Dropdown(description="Unit")
        self.question = widgets.Text(description="Question")
        self.vary = widgets.Dropdown(description="Change", layout={"width": "200px"})
        self.time_limit = time_limit_box()
        self.dispatch, self.answer = Panel(), Panel()
        self._asking = row(self.unit, self.question, self.vary, self.time_limit, button("Explain", self.explain, True))
        choosing = [row(self.case, self.file, self.upload), row(self.demand, button("Solve", self.solve))]
        self.widget = widgets.VBox([*choosing, self.hour, self.dispatch.widget, self._asking, self.answer.widget])
        self.case.observe(lambda _: self._choose_name(), "value")
        self.upload.observe(lambda _: self._open(self._uploaded) if self.upload.value else None, "value")
        self.hour.observe(lambda _: self._show_dispatch(), "value")
        self.unit.observe(lambda _: self._suggest(), "value")
        self.solve()

    def solve(self) -> None:
        """Solve the typed file, or else the uploaded one, or else the named case."""
        typed = self.file.value.strip()
        if self.upload.value and not typed:
            self._open(self._uploaded)
        else:
            self._open(lambda: cflib.load(self._path(typed) if typed else self.case.value))

    def explain(self) -> None:
        own = self.vary.value == "own bid"
        with self.answer.working("Searching..."):
            answer = cflib.explain(
                self._market.case,
                self.question.value,
                vary="bids" if own else self.vary.value,
                only=self.unit.value if own else None,
                time_limit=self.time_limit.value,
            )
            self.answer.show_answer(answer)

    def _choose_name(self) -> None:
        self.file.value, self.demand.value, self.upload.value = "", "", ()
        self.solve()

    def _path(self, typed: str) -> Path:
        return self._root / Path(typed).expanduser()

    def _uploaded(self) -> Any:
        self.file.value = ""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(self.upload.value[0]["name"]).name)
            path.write_bytes(self.upload.value[0]["content"])
            return cflib.load(path)

    def _open(self, load: Callable[[], Any]) -> None:
        self._market = None
        self._asking.layout.display = self.hour.layout.display = "none"
        self.answer.show()
        with self.dispatch.working("Solving the market..."):
            demand = self.demand.value.strip()
            market = cflib.solve(load(), self._path(demand) if demand else None)
            if isinstance(market.case, Fleet):
                self.hour.max, self.hour.layout.display = market.case.hours, None
                self.hour.value = most_skipped_hour(market)
            self._market = market
            self.vary.options, self.vary.value = _VARY[market.case.kind], "demand"
            self._show_dispatch()
            self._asking.layout.display = None

    def _shown_hour(self) -> int | None:
        return self.hour.value if self._market.case.kind == "uc" else None

    def _show_dispatch(self) -> None:
        if self._market is None:
            return
        order = self._order = merit_order(self._market, self._shown_hour())
        case, skipped = self._market.case, order["skipped"]
        summary = (
            f"{case.name} costs {number(self._market.cost)} {'$/h' if case.kind == 'dc' else '$ in all'}. "
            f"Skipped, with room to spare while a dearer unit runs: {skipped.sum()} of {len(order)} units."
        )
        self.dispatch.show(html.paragraphs([summary, *case.notes]), merit_figure(order))
        self.unit.options = [(f"{name} (skipped)" if marked else name, name) for name, marked in skipped.items()]
        self.unit.value = skipped.idxmax()
        self._suggest()

    def _suggest(self) -> None:
        if self.unit.value is not None:
            self.question.value = str(suggested_question(self._order.loc[self.unit.value], self._shown_hour()))
            self.answer.show()
