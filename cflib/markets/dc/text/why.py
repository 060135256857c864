"""Why a grid's dispatch does not meet a question, in sentences: with the prices, and what makes them up."""

from __future__ import annotations

import math

from cflib.checking.continuous import TOLERANCE
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.local_prices import LocalPrice
from cflib.markets.dc.prices import PriceRange
from cflib.markets.power.conditions import Commitment, Condition, Price, sign
from cflib.markets.power.why_text import PowerWhyText, meets_threshold
from cflib.wording import listing, money

_NOISE_PRICE = 1e-4


class GridWhyText(PowerWhyText[Dispatch]):
    money_unit = "$/h"
    output_unit = "MW"

    def meets(self, condition: Condition) -> bool:
        assert not isinstance(condition, Commitment)
        if isinstance(condition, Price):
            return all(self._ends_that_meet(condition))
        return meets_threshold(self.reason.market, condition)

    def context(self) -> list[str]:
        lines = super().context()
        ends = [self._ends_that_meet(each) for each in self.reason.question if isinstance(each, Price)]
        if not self.reason.saving and any(low != high for low, high in ends):
            lines.append("A valid price is as asked, but another valid price is not, and all must be.")
        return lines + [self._bid(local) for local in self._telling_prices if local.unit is not None]

    def details(self) -> list[str]:
        """How congestion makes up the price at each bus that the question touches."""
        return list(dict.fromkeys(_split(local) for local in self._telling_prices if local.by_line))

    def all_limits(self) -> str:
        if self.reason.market.case.links:
            return "line ratings, the limits of DC lines and minimum outputs"
        return "line ratings and minimum outputs"

    def rivals(self, losers: list[str]) -> list[str]:
        """Congestion can also push out a dearer unit, which is no rival."""
        dispatch = self.reason.market
        asked = max((local.bid for local in self._prices if local.bid is not None), default=-math.inf)
        bids = dispatch.merit_order()["bid"]
        return [name for name in losers if (bids[name] - asked) * dispatch.case.scale.price < _NOISE_PRICE]

    @property
    def _prices(self) -> list[LocalPrice]:
        return [local for local in self.reason.prices if isinstance(local, LocalPrice)]

    @property
    def _telling_prices(self) -> list[LocalPrice]:
        """None if no price could help, as when a unit is asked for more than its maximum."""
        return [] if self.reason.blocked_by and not self.reason.limits else self._prices

    def _ends_that_meet(self, condition: Price) -> list[bool]:
        """For the lowest and the highest valid price, whether it does."""
        ends = next(local.price_range for local in self._prices if local.bus == condition.bus)
        scale = self.reason.market.case.scale.price
        return [sign(condition) * (end - condition.price) * scale >= -TOLERANCE for end in ends]

    def _bid(self, local: LocalPrice) -> str:
        dispatch = self.reason.market
        bids = dispatch.merit_order()["bid"]
        unit = next(unit for unit in dispatch.case.units if unit.name == local.unit)
        bid = f"{local.unit} bids {money(local.bid or 0)} $/MWh"
        if unit.quadratic or len(unit.bids) > 1:
            bid += " at the margin"
        if not self.reason.saving and bids[local.unit] == bids.min() < bids.max():
            bid += ", the lowest of all"
        price = money(local.price) if local.price_range.unique else local.price_range.words(money)
        if local.price_range.unique and (average := _short(local.average_range)) not in (None, price):
            price += f", against {average} on average"
        return f"{bid}, and the price at its bus is {price}."


def _short(valid: PriceRange) -> str | None:
    """None if both ends are open."""
    if math.isinf(valid.low):
        return None if math.isinf(valid.high) else f"at most {money(valid.high)}"
    if math.isinf(valid.high):
        return f"at least {money(valid.low)}"
    return money(valid.low) if valid.unique else f"{money(valid.low)} to {money(valid.high)}"


def _split(local: LocalPrice) -> str:
    parts = [
        f"{line} {'adds' if part > 0 else 'takes off'} {money(abs(part))}"
        for line, part in local.by_line.items()
        if line != local.open_part
    ]
    if local.average_range.unique:
        average = f"the average of {money(local.average)}"
    else:
        average = f"the average, which is {local.average_range.words(money)},"
    sentence = f"Congestion moves the price at bus {local.bus} from {average} to {money(local.price)} $/MWh"
    if parts:
        sentence += f": {listing(parts, most=3)}"
    if local.open_part:
        sentence += f". The part of {local.open_part} is not unique"
    return sentence + "."
