"""Choose a case, see who was skipped, pick a unit, and read why."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

import ipywidgets as widgets

import cflib
from cflib import html
from cflib.errors import CflibError
from cflib.explorer.dialogue import Dialogue
from cflib.explorer.merit import merit_figure, merit_order, most_skipped_hour, suggested_question
from cflib.explorer.options import Limits, MarketOptions
from cflib.explorer.panel import Panel, button, row, time_limit_box
from cflib.files.named_fleets import installed_benchmarks
from cflib.files.named_grids import GRID_NAMES
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.power.case import PowerCase
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.schedule import FleetSchedule
from cflib.protocol.case import Case
from cflib.types import Given
from cflib.wording import money


class MarketView:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._result: Dispatch | FleetSchedule | None = None
        self._solved: dict[str, Given] = {}
        self.case = widgets.Dropdown(options=[*GRID_NAMES, "uc/example", *installed_benchmarks()], description="Case")
        self.file = widgets.Text(description="or file", placeholder="path of a grid or a fleet")
        self.upload = widgets.FileUpload(description="Upload")
        self.demand = widgets.Text(description="Demand", placeholder="path of a table (optional)")
        self.hour = widgets.IntSlider(1, min=1, max=24, description="Hour", continuous_update=False)
        self.unit = widgets.Dropdown(description="Unit", layout={"width": "220px"})
        self.question = widgets.Text(
            description="Question", placeholder="why was g5 skipped?", layout={"width": "400px"}
        )
        self.schedule = widgets.Text(description="Schedule", placeholder="path of a table (optional)")
        self.time_limit = time_limit_box()
        self.options = MarketOptions()
        self.limits = Limits()
        self.dispatch = Panel()
        self.dialogue = Dialogue(self._show_frozen)
        asking = row(self.unit, self.question, button("Why", self.why), button("Explain", self.explain, primary=True))
        self._asking = widgets.VBox([asking, self.limits.widget, row(self.schedule, self.time_limit)])
        choosing = [row(self.case, self.file, self.upload), self.options.widget]
        choosing += [row(self.demand, button("Solve", self.solve)), self.hour, self.dispatch.widget]
        self.widget = widgets.VBox([*choosing, self._asking, self.dialogue.widget])
        self.case.observe(lambda _: self._choose_name(), "value")
        self.options.market.observe(lambda _: self.solve(), "value")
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
            self._open(lambda: cflib.load(self._path(typed) if typed else self.case.value, **self.options.of_load()))

    def why(self) -> None:
        assert self._result
        self.dialogue.why(self._result.case, self.question.value, self._shared())

    def explain(self) -> None:
        assert self._result
        options = self._shared() | self.limits.of_explain(self.unit.value)
        self.dialogue.explain(self._result.case, self.question.value, options)

    def _shared(self) -> dict[str, Given]:
        """The arguments of both `why` and `explain`. The gap is that of the dispatch that is shown."""
        schedule = self.schedule.value.strip()
        return self._solved | {
            "time_limit": self.time_limit.value,
            "schedule": self._path(schedule) if schedule else None,
        }

    def _show_frozen(self, options: dict[str, Given]) -> None:
        if options["vary"] == self.limits.vary.value:
            self.limits.freeze.value = options["freeze"]

    def _choose_name(self) -> None:
        self.file.value = self.demand.value = self.schedule.value = ""
        self.upload.value = ()
        self.options.clear()
        self.solve()

    def _path(self, typed: str) -> Path:
        return self._root / Path(typed).expanduser()

    def _uploaded(self) -> Case:
        self.file.value = ""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(self.upload.value[0]["name"]).name)
            path.write_bytes(self.upload.value[0]["content"])
            return cflib.load(path, **self.options.of_load())

    def _open(self, load: Callable[[], Case]) -> None:
        self._result = None
        self._asking.layout.display = self.hour.layout.display = "none"
        self.dialogue.put_aside()
        with self.dispatch.working("Solving the market..."):
            demand = self.demand.value.strip()
            self._solved = self.options.of_solve()
            case = load()
            if not isinstance(case, PowerCase):
                raise CflibError(f"The explorer shows grids and fleets, and {case.name} is neither.")
            result = cflib.solve(case, self._path(demand) if demand else None, **self._solved)
            if isinstance(result, FleetSchedule):
                self.hour.max = result.case.hours
                self.hour.description = result.case.clock.noun.capitalize()
                self.hour.value = most_skipped_hour(result)
                self.hour.layout.display = None
            self._result = result
            self.limits.offer(result.case)
            self._show_dispatch()
            self._asking.layout.display = None

    def _shown_hour(self) -> int:
        """Hour 0 is the one hour of a grid."""
        return self.hour.value if isinstance(self._result, FleetSchedule) else 0

    def _show_dispatch(self) -> None:
        if self._result is None:
            return
        case, hour = self._result.case, self._shown_hour()
        order = self._order = merit_order(self._result, hour)
        skipped = order["skipped_mw"] > 0
        when = f" in {case.clock.name(hour)}" if isinstance(case, Fleet) and case.clock.shows_times else ""
        summary = (
            f"{case.name} costs {money(self._result.cost)} {'$ in all' if hour else '$/h'}. "
            f"Skipped{when}, with output that is in merit and not dispatched: {skipped.sum()} of {len(order)} units."
        )
        self.dispatch.show(html.paragraphs([summary, *case.notes]), merit_figure(order))
        self.unit.options = [(f"{name} (skipped)" if marked else name, name) for name, marked in skipped.items()]
        self.unit.value = skipped.idxmax()
        self._suggest()

    def _suggest(self) -> None:
        if self.unit.value is not None:
            self.question.value = str(suggested_question(self._order.loc[self.unit.value], self._shown_hour()))
            self.dialogue.put_aside()
