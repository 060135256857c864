"""Sentences on a PyPSA network, in PyPSA's words. Its currency is not known."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

from cflib.markets.model.conditions import Linear, Question
from cflib.markets.model.result import ModelResult
from cflib.markets.model.sources.pypsa.questions import OfComponent
from cflib.markets.model.sources.pypsa.result import BusPrice
from cflib.markets.model.text import ModelText, ModelWhyText
from cflib.protocol.why_text import WhyText
from cflib.types import Key
from cflib.wording import amount, money, number

if TYPE_CHECKING:
    from cflib.answers.why.reason import Reason
    from cflib.markets.model.sources.pypsa.source import NetworkSource

_SUBJECTS = {
    "demand": "the p_set of {}",
    "capacity": "the available power of {}",
    "ratings": "the rating of {}",
    "bids": "the marginal_cost of {}",
    "capital_cost": "the capital_cost of {}",
    "global_constraints": "the constant of {}",
}
_UNITS = {"demand": "MW", "capacity": "MW", "ratings": "MW", "bids": "per MWh"}
_OF_ATTRIBUTES = dict.fromkeys(("", "p_nom", "s_nom", "p_dispatch", "p_store"), "MW") | dict.fromkeys(
    ("e", "e_nom", "state_of_charge"), "MWh"
)


def asked_snapshots(question: Question) -> list[int]:
    return sorted({each.snapshot for each in question if isinstance(each, OfComponent) and each.snapshot})


class NetworkText(ModelText):
    @property
    def _source(self) -> NetworkSource:
        return cast("NetworkSource", self.case.source)

    def unit(self, kind: str) -> str:
        if kind == "capital_cost":
            return "per MW or MWh" if len(self._source.network.c.stores.extendables) else "per MW"
        return _UNITS.get(kind, "")

    def input_subject(self, key: Key) -> str:
        subject = _SUBJECTS[key[0]].format(key[1])
        return subject.replace("the ", "the mean ", 1) if self._source.attribute(key).is_mean else subject

    def state_of(self, result: ModelResult, condition: Linear) -> str:
        if not isinstance(condition, OfComponent):
            return super().state_of(result, condition)
        value, name, when = result.quantity(condition), condition.name, condition.when
        if condition.state and value in (0, 1):
            return f"{name} is {'on' if value else 'off'}{when}"
        size = amount(value, _OF_ATTRIBUTES.get(condition.attribute, ""))
        if condition.attribute:
            return f"the {condition.attribute} of {name} is {size}{when}"
        if condition.component in ("StorageUnit", "Store") and value <= 0:
            return f"{name} charges {number(-value)} MW{when}" if value else f"{name} gives 0 MW{when}"
        verb = {"Generator": "makes", "StorageUnit": "gives", "Store": "gives"}.get(condition.component, "carries")
        return f"{name} {verb} {size}{when}"

    def why(self, reason: Reason[ModelResult, Linear]) -> WhyText[ModelResult, Linear]:
        return NetworkWhyText(reason)

    def size(self, name: str, move: float, question: Question) -> str:
        if not all(isinstance(each, OfComponent) for each in question):
            return number(move)
        if name.startswith(("p_nom of ", "s_nom of ", "e_nom of ")):
            return amount(move, _OF_ATTRIBUTES[name.split()[0]])
        snapshots = asked_snapshots(question)
        when = f"at {snapshots[0]}" if len(snapshots) == 1 else "on average in the asked snapshots"
        return f"{number(move)} MW {when}"


class NetworkWhyText(ModelWhyText):
    def context(self) -> list[str]:
        prices = cast("tuple[BusPrice, ...]", self.reason.prices)
        return [] if self.reason.blocked_by and not self.reason.limits else list(map(_bid_and_price, prices))

    def all_limits(self) -> str:
        return "its inequality constraints, other than the generators' availability and lower limits of 0"


def _bid_and_price(local: BusPrice) -> str:
    if local.low == local.high:
        price = money(local.low)
    elif math.isinf(local.low):
        price = "undetermined" if math.isinf(local.high) else f"anything up to {money(local.high)}"
    else:
        price = f"anything from {money(local.low)} " + ("up" if math.isinf(local.high) else f"to {money(local.high)}")
    bid = f"The marginal_cost of {local.name} is {money(local.bid)} per MWh"
    return f"{bid}, and the marginal_price at its bus {local.bus} is {price} at {local.snapshot}."
