"""The fields for the arguments of `load`, `solve` and `explain`. An empty field leaves the default."""

from __future__ import annotations

import ipywidgets as widgets

from cflib.errors import CflibError
from cflib.explorer.panel import row
from cflib.markets.power.case import PowerCase
from cflib.markets.uc.case.fleet import PERIOD_KINDS, Fleet
from cflib.types import Given

_OWN_BID = "own bid"
_NARROW = {"width": "220px"}


class MarketOptions:
    def __init__(self) -> None:
        markets = [("default", None), ("whole", "whole"), ("simple", "simple")]
        self.market = widgets.Dropdown(options=markets, description="Market", layout=_NARROW)
        self.outages = widgets.Text(description="Outages", placeholder="grids: lines, or 1-4, 2-3")
        self.emergency = widgets.Text(description="Emergency", placeholder="such as 1.3", layout=_NARROW)
        self.gap = widgets.Text(description="Gap", placeholder="fleets: 0.001", layout=_NARROW)
        self.step = widgets.Text(description="Step", placeholder="tables: minutes", layout=_NARROW)
        self.widget = row(self.market, self.outages, self.emergency, self.gap, self.step)

    def clear(self) -> None:
        """What belongs to one case."""
        self.outages.value = self.emergency.value = self.gap.value = self.step.value = ""

    def of_load(self) -> dict[str, Given]:
        lost = [name.strip() for name in self.outages.value.split(",") if name.strip()]
        outages = "lines" if lost == ["lines"] else lost or None
        return {
            "market": self.market.value,
            "outages": outages,
            "emergency": _number(self.emergency),
            "step": _number(self.step),
        }

    def of_solve(self) -> dict[str, Given]:
        return {"gap": _number(self.gap)}


class Limits:
    """What may change, and by how much."""

    def __init__(self) -> None:
        self.vary = widgets.Dropdown(description="Change", layout=_NARROW)
        self.max_change = widgets.Text(
            description="Each by", placeholder="at most 50, or 10%", layout={"width": "250px"}
        )
        self.max_inputs = widgets.Dropdown(
            options=[("any number", None), *((f"at most {count}", count) for count in range(1, 6))],
            description="Inputs",
            layout=_NARROW,
        )
        self.keep_total = widgets.Checkbox(description="Keep total demand", indent=False, layout={"width": "160px"})
        self.strict = widgets.Checkbox(description="Strict: no ties", indent=False, layout={"width": "130px"})
        self.only, self.freeze = (widgets.TagsInput(allow_duplicates=False, layout=_NARROW) for _ in range(2))
        names = _labelled("Only", self.only), _labelled("Frozen", self.freeze)
        sizes = row(self.vary, self.max_change, self.max_inputs)
        self.widget = widgets.VBox([sizes, row(*names, self.keep_total, self.strict)])
        self.vary.observe(lambda _: self._forget_names(), "value")

    def offer(self, case: PowerCase) -> None:
        """The kinds of input that the case has."""
        kinds = filter(case.series, PERIOD_KINDS) if isinstance(case, Fleet) else ("capacity", "ratings")
        self.vary.options = ["demand", *kinds, "bids", _OWN_BID]
        self.vary.value = "demand"
        self._forget_names()

    def of_explain(self, unit: str) -> dict[str, Given]:
        own = self.vary.value == _OWN_BID
        return {
            "vary": "bids" if own else self.vary.value,
            "only": [unit] if own else list(self.only.value) or None,
            "freeze": list(self.freeze.value),
            "max_change": self.max_change.value.strip() or None,
            "max_inputs": self.max_inputs.value,
            "keep_total": self.keep_total.value,
            "strict": self.strict.value,
        }

    def _forget_names(self) -> None:
        self.only.value, self.freeze.value = [], []
        self.keep_total.disabled = self.vary.value != "demand"
        if self.keep_total.disabled:
            self.keep_total.value = False


def _labelled(text: str, tags: widgets.TagsInput) -> widgets.HBox:
    """Tags show no description of their own."""
    tags.placeholder = "name, then Enter"
    return widgets.HBox(
        [widgets.Label(text, layout={"width": "84px", "display": "flex", "justify_content": "flex-end"}), tags]
    )


def _number(field: widgets.Text) -> float | None:
    try:
        return float(field.value) if field.value.strip() else None
    except ValueError:
        raise CflibError(f"{field.description} is a number, not {field.value!r}.") from None
