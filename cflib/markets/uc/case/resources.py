"""What a market holds besides units: reserves, storage and price-sensitive loads. Prices are in $/MWh."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cflib.errors import CflibError
from cflib.markets.uc.case.periods import MAX_COST, MAX_MW, Periodic, Series, require

_MW, _PRICE = (0.0, MAX_MW), (-MAX_COST, MAX_COST)


@dataclass(frozen=True)
class Reserve(Periodic):
    """Spinning reserve: capacity that running units hold back."""

    name: str
    mw: Series
    units: tuple[str, ...]  # the thermal units that may provide it
    penalty: float | None = None  # for a shortfall; None: there may be none

    RANGES = {"mw": _MW, "penalty": (0.0, MAX_COST)}


@dataclass(frozen=True)
class PriceSensitiveLoad(Periodic):
    """A load that is served, up to `mw`, only as far as its revenue pays for that."""

    name: str
    mw: Series
    revenue: Series
    bus: str = ""

    RANGES = {"mw": _MW, "revenue": _PRICE}


@dataclass(frozen=True)
class Storage(Periodic):
    """A battery or a pumped store. Its output is its discharge less its charge."""

    name: str
    max_mwh: Series
    max_charge_mw: Series
    max_discharge_mw: Series
    bus: str = ""
    min_mwh: Series = 0.0
    min_charge_mw: Series = 0.0  # if it charges at all
    min_discharge_mw: Series = 0.0
    charge_cost: Series = 0.0
    discharge_cost: Series = 0.0
    charge_efficiency: Series = 1.0
    discharge_efficiency: Series = 1.0
    loss: Series = 0.0  # the share of the level that is lost in a period
    simultaneous: Series = 1.0  # 0: it cannot charge and discharge in the same period
    initial_mwh: float = 0.0
    end_min_mwh: float = 0.0
    end_max_mwh: float = math.inf

    RANGES = {
        **dict.fromkeys(("min_mwh", "max_mwh"), (0.0, math.inf)),
        **dict.fromkeys(("min_charge_mw", "max_charge_mw", "min_discharge_mw", "max_discharge_mw"), _MW),
        **dict.fromkeys(("charge_cost", "discharge_cost"), _PRICE),
        **dict.fromkeys(("charge_efficiency", "loss", "simultaneous"), (0.0, 1.0)),
        "discharge_efficiency": (1e-6, 1.0),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.title, "initial_mwh", self.initial_mwh, 0, math.inf)
        require(self.title, "end_max_mwh", self.end_max_mwh, 0, math.inf)
        require(self.title, "end_min_mwh", self.end_min_mwh, 0, self.end_max_mwh)
        for what in ("mwh", "charge_mw", "discharge_mw"):
            if np.greater(getattr(self, f"min_{what}"), getattr(self, f"max_{what}")).any():
                raise CflibError(f"{self.title}: min_{what} is above max_{what}.")

    def at_step(self, minutes: int) -> Storage:
        """With its loss in an hour as that in a period of so many minutes."""
        if minutes == 60:
            return self
        return replace(self, loss=(1 - np.subtract(1, self.loss) ** (minutes / 60)).tolist())
