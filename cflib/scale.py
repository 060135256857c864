"""Working units. Tolerances, margins and caps are absolute, so a case of unusual size is solved in other units."""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

_ORDINARY_MW = 2.0, 2e4  # for the largest load or unit
_ORDINARY_PRICE = 1.0, 4e3  # for the median bid


class Scale(NamedTuple):
    """Working units per MW and per $/MWh. They are powers of two, so converting there and back is exact."""

    mw: float = 1.0
    price: float = 1.0

    @classmethod
    def of(cls, largest_mw: float, bids: Iterable[float]) -> Scale:
        typical = median([abs(bid) for bid in bids if bid] or [0.0])
        return cls(_factor(largest_mw, _ORDINARY_MW, 128), _factor(typical, _ORDINARY_PRICE, 32))

    @property
    def money(self) -> float:
        return self.mw * self.price

    def of_input(self, kind: str) -> float:
        return self.price if kind == "bids" else self.mw


def _factor(size: float, ordinary: tuple[float, float], target: float) -> float:
    return 1.0 if not size or ordinary[0] <= size <= ordinary[1] else 2.0 ** round(math.log2(target / size))
