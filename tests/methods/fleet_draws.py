"""Tiny random fleets that between them use every field, and questions on them.

The numbers are whole, so that ties and thresholds on limits are common. Some fleets are infeasible.
"""

import math
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from cflib import Commitment, Flow, Output
from cflib.markets.uc.case.fleet import FORMULATIONS, Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

SIZES = (2, 2), (2, 2), (2, 3), (2, 3), (3, 2), (1, 4)  # thermal units and periods
STEPS = 60, 60, 60, 30, 30, 15, 5, 120, 180


class Draw:
    """The choices for one fleet."""

    def __init__(self, random, steps=STEPS):
        self.random = random
        self.thermal, self.periods = self.one_of(*SIZES)
        self.minutes = self.one_of(*steps)
        self.step = self.minutes / 60
        self.buses = ("a", "b", "c") if self.chance(0.35) else ("",)

    def chance(self, share):
        return bool(self.random.random() < share)

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def whole(self, low, high, by=1):
        return float(by * self.random.integers(math.ceil(low / by), math.floor(high / by) + 1))

    def by_period(self, low, high, by=1):
        return tuple(self.whole(low, high, by) for _ in range(self.periods))

    def series(self, low, high, by=1):
        return self.by_period(low, high, by) if self.chance(0.4) else self.whole(low, high, by)

    def some(self, share, **fields):
        """Each field is kept with this chance."""
        return {name: value for name, value in fields.items() if self.chance(share)}

    def hours(self, least, most):
        """So many periods, and at times a part of one."""
        return (self.whole(least, most) + self.one_of(0, 0, 0, 0.5)) * self.step

    def fleet(self):
        thermal = tuple(self.thermal_unit(f"g{number + 1}") for number in range(self.thermal))
        profiled = tuple(self.profiled_unit(name) for name in ("wind", "sun") if self.chance(0.2))
        capacity = sum(unit.max_mw for unit in thermal)
        parts = {
            "reserves": tuple(self.reserve(name, thermal) for name in ("r1", "r2") if self.chance(0.2)),
            "storage": (self.store(),) if self.chance(0.2) else (),
            "price_sensitive_loads": (self.load(),) if self.chance(0.15) else (),
            "shed_penalty": self.series(20, 200, 20) if self.chance(0.4) else None,
            "network": self.network(capacity) if len(self.buses) > 1 else None,
        }
        if self.chance(0.3):
            start = self.one_of("2024-01-01 00:00", "2024-06-30 23:00")
            parts["stamps"] = tuple(pd.date_range(start, periods=self.periods, freq=f"{self.minutes}min"))
            parts["stamps_at_end"] = self.chance(0.5)
        return Fleet(
            self.one_of("drawn", "a drawn fleet"),
            thermal + profiled,
            self.by_period(0.15 * capacity, max(0.85 * capacity, 5), self.one_of(1, 5)),
            formulation=self.one_of(*FORMULATIONS),
            step_minutes=self.minutes,
            **parts,
            **self.some(0.2, limits_first_start=False, notes=("A note.",), step_given=True, bus_shares={"a": 1.0}),
        )

    def thermal_unit(self, name):
        low = self.one_of(0.0, 5.0, 10.0, 10.0, 20.0)
        high = low if low and self.chance(0.05) else self.whole(30, 60, 10)
        fields = self.some(
            0.5,
            no_load_cost=self.whole(-20, 120, 20),
            startup_cost=self.whole(50, 300, 50),
            shutdown_cost=self.whole(10, 50, 10),
        )
        fields |= self.some(0.3, min_up_hours=self.hours(0, 3), min_down_hours=self.hours(0, 3))
        per_hour = self.one_of(1, 1 / self.step)
        fields |= self.some(0.3, ramp_up_mw=self.whole(10, 30, 5) * per_hour)
        fields |= self.some(0.3, ramp_down_mw=self.whole(10, 30, 5) * per_hour)
        fields |= self.some(0.25, startup_mw=self.whole(low, high, 5), shutdown_mw=self.whole(low, high, 5))
        if self.chance(0.7):
            on = fields["initially_on"] = self.chance(0.5)
            fields |= self.some(0.6, initial_hours=self.hours(0, 3), initial_mw=self.whole(low, high, 5) if on else 0.0)
        if self.chance(0.1):
            fields["must_run"] = True
        elif self.chance(0.15):
            fields["fixed_status"] = tuple(self.one_of(None, None, True, False) for _ in range(self.periods))
        if low < high and self.chance(0.3):
            varies = self.chance(0.4)
            fields["curves"] = tuple(self.curve(low, high, varies) for _ in range(self.periods if varies else 1))
        if self.chance(0.25):
            delays = accumulate(self.hours(1, 2) for _ in range(self.one_of(1, 2)))
            hot = fields.get("startup_cost", 0.0)
            fields["cold_starts"] = tuple((delay, hot + 60.0 * rank) for rank, delay in enumerate(delays, 1))
        bid = self.one_of(-5.0, 0.0, 10.0, 10.0, 15.0, 20.0, 20.0, 30.0, 45.0)
        return ThermalUnit(name, low, high, bid, bus=self.one_of(*self.buses), **fields)

    def curve(self, low, high, narrower):
        if narrower:
            low, high = low + self.one_of(0, 2), high - self.one_of(0, 4)
        points = self.one_of((low, high), (low, (low + high) / 2, high), (low, low + 1, high))
        slopes = sorted(self.whole(-5, 15, 5) for _ in points[1:])
        rises = (slope * (right - left) for slope, (left, right) in zip(slopes, pairwise(points), strict=True))
        return tuple(zip(points, accumulate(rises, initial=self.whole(0, 30, 10)), strict=True))

    def profiled_unit(self, name):
        high = self.by_period(0, 20, 5)
        low = tuple(self.one_of(0.0, 0.0, min(2.0, mw), mw) for mw in high)
        fields = self.some(0.4, bid=self.one_of(-10.0, 5.0, 20.0), extra_cost=self.series(0, 30, 10))
        return ProfiledUnit(name, low, high, bus=self.one_of(*self.buses), **fields)

    def reserve(self, name, thermal):
        units = tuple(unit.name for unit in thermal if self.chance(0.75))
        return Reserve(name, self.series(0, 15, 5), units, self.one_of(None, 0.0, 5.0, 100.0))

    def load(self):
        name = self.one_of("plant", "pump")
        return PriceSensitiveLoad(name, self.series(0, 20, 5), self.series(-5, 45, 5), self.one_of(*self.buses))

    def store(self):
        energy = min(self.step, 1.0)
        fields = self.some(
            0.3,
            min_mwh=self.series(0, 2 * energy, energy),
            charge_cost=self.series(-1, 3),
            discharge_cost=self.series(0, 3),
            charge_efficiency=self.series(0.75, 1, 0.125),
            discharge_efficiency=self.series(0.75, 1, 0.125),
            loss=self.series(0, 0.25, 0.125),
            end_min_mwh=4 * energy,
            end_max_mwh=8 * energy,
        )
        fields |= self.some(0.7, initial_mwh=self.whole(2, 10) * energy)
        fields |= self.some(0.15, min_charge_mw=self.series(0, 5), min_discharge_mw=self.series(0, 5))
        fields |= self.some(0.15, simultaneous=self.series(0, 1))
        sizes = self.series(10 * energy, 20 * energy, energy), self.series(5, 15, 5), self.series(5, 15, 5)
        return Storage(self.one_of("battery", "dam"), *sizes, self.one_of(*self.buses), **fields)

    def network(self, capacity):
        at_b, at_a = self.series(0.25, 0.75, 0.25), self.one_of(0.0, 0.0, 0.25, -0.25)
        shares = {"b": at_b, "c": np.subtract(1 - at_a, at_b).tolist()} | ({"a": at_a} if at_a else {})
        ends = self.one_of((), ("ab", "bc"), ("ab", "bc", "ca"), ("ab", "bc", "ca"), ("ab", "bc", "ca", "ba"))
        lines = []
        for number, (start, end) in enumerate(ends, 1):
            limits = self.some(
                0.5,
                rating_mw=self.series(5, 0.5 * capacity + 5, 5),
                emergency_mw=self.series(10, 0.7 * capacity + 10, 5),
                penalty=self.series(0, 100, 10),
            )
            lines.append(Line(f"l{number}", start, end, self.one_of(1.0, 1.0, 2.0, 0.5, 40.0), **limits))
        outages = tuple(line.name for line in lines if len(lines) > 2 and self.chance(0.4))
        return Network(self.one_of(self.buses, self.buses[::-1]), shares, tuple(lines), outages)

    def condition(self, fleet):
        first = int(self.whole(1, fleet.hours))
        periods = [first] if first == fleet.hours or self.chance(0.8) else [first, first + 1]
        sense, unit = self.one_of(">=", ">=", "<="), self.one_of(*fleet.units)
        if fleet.storage and self.chance(0.3):
            return Output(fleet.storage[0].name, sense, self.whole(-10, 10, 5), periods)
        if fleet.network and fleet.network.lines and self.chance(0.3):
            line = self.one_of(*fleet.network.lines)
            ends = self.one_of((line.name, ""), (line.from_bus, line.to_bus), (line.to_bus, line.from_bus))
            return Flow(*ends, sense, self.whole(-20, 20, 5), periods)
        if isinstance(unit, ProfiledUnit):
            return Output(self.one_of(unit.name, "renewables"), sense, self.whole(0, 20, 5), periods)
        if self.chance(0.4):
            return Commitment(unit.name, sense == ">=", periods)
        low, high = unit.limits(first - 1)
        level = self.one_of(low, high, high, (low + high) / 2, unit.start_limit_mw, low + unit.ramp_up_mw * self.step)
        return Output(unit.name, sense, min(level, high), periods)

    def options(self, fleet):
        """Arguments of `explain`."""
        kinds = ["demand", *(kind for kind in ("loads", "capacity", "ratings", "reserves") if fleet.series(kind))]
        vary = self.one_of("bids", "demand", self.one_of(*kinds), self.one_of(*kinds), f"demand,{kinds[-1]}")
        options = {"vary": list(dict.fromkeys(vary.split(","))), "strict": self.chance(0.15)}
        return options | self.some(0.5, max_change=self.one_of(10.0, 25.0, 40.0))


_MW = {
    *("min_mw", "max_mw", "ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw", "initial_mw", "mw", "demand_mw"),
    *("min_mwh", "max_mwh", "initial_mwh", "end_min_mwh", "end_max_mwh", "rating_mw", "emergency_mw"),
    *("min_charge_mw", "max_charge_mw", "min_discharge_mw", "max_discharge_mw"),
}
_PRICES = {"bid", "extra_cost", "penalty", "revenue", "charge_cost", "discharge_cost", "shed_penalty"}
_MONEY = {"no_load_cost", "startup_cost", "shutdown_cost"}
PARTS = {"units", "reserves", "storage", "price_sensitive_loads", "network", "lines"}


def rescaled(part, mw, price):
    """A fleet, a part of one, a condition or a tuple of them, in other units."""
    if isinstance(part, tuple | list):
        return tuple(rescaled(each, mw, price) for each in part)
    if part is None or isinstance(part, str):
        return part
    factors = dict.fromkeys(_MW, mw) | dict.fromkeys(_PRICES, price) | dict.fromkeys(_MONEY, mw * price)
    changes = {}
    for name, value in vars(part).items():
        if name in factors and value is not None:
            changes[name] = times(value, factors[name])
        elif name in PARTS:
            changes[name] = rescaled(value, mw, price)
    if isinstance(part, ThermalUnit):
        changes["curves"] = tuple(tuple((p * mw, cost * mw * price) for p, cost in curve) for curve in part.curves)
        changes["cold_starts"] = tuple((delay, cost * (mw * price)) for delay, cost in part.cold_starts)
    return replace(part, **changes)


def times(series, factor):
    return tuple(value * factor for value in series) if isinstance(series, tuple) else series * factor
