"""A fleet as the unit-commitment market sees it. Power is in MW, money in $, and hours count from 1."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from cflib.cases.case import digest
from cflib.errors import CflibError
from cflib.scale import Scale
from cflib.types import Key

MAX_UNITS = 2000
MAX_HOURS = 168
MAX_MW = 1e7
MAX_COST = 1e14

# What a version-1 fingerprint holds. Saved answers and histories carry these hashes, so the lists never change.
_THERMAL_FIELDS_1 = (
    *("name", "min_mw", "max_mw", "bid", "no_load_cost", "startup_cost", "shutdown_cost", "ramp_up_mw", "ramp_down_mw"),
    *("min_up_hours", "min_down_hours", "startup_mw", "shutdown_mw", "initially_on", "initial_hours", "initial_mw"),
    *("must_run", "fixed_status"),
)
_PROFILED_FIELDS_1 = "name", "min_mw", "max_mw", "bid"


def _require(owner: str, what: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high or (whole and float(value) % 1):
        span = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise CflibError(f"{owner}: {what} is {value}; it must be a {'whole ' if whole else ''}number, {span}.")


@dataclass(frozen=True)
class ThermalUnit:
    """A unit that is switched on and off. An hour on at p MW costs `no_load_cost + bid * p`."""

    name: str
    min_mw: float
    max_mw: float
    bid: float  # $/MWh
    no_load_cost: float = 0.0
    startup_cost: float = 0.0
    shutdown_cost: float = 0.0
    ramp_up_mw: float = math.inf  # per hour
    ramp_down_mw: float = math.inf
    min_up_hours: int = 1
    min_down_hours: int = 1
    startup_mw: float | None = None  # the most in the hour of a start; None: the ramp-up limit
    shutdown_mw: float | None = None  # the most in the hour before a stop; None: the ramp-down limit
    initially_on: bool | None = None  # before hour 1; None: free, so that hour 1 has neither start nor stop
    initial_hours: int | None = None  # how long it has been so; None: no minimum time reaches into hour 1
    initial_mw: float | None = None  # None: 0 if it is off, and otherwise no ramp reaches into hour 1
    must_run: bool = False
    fixed_status: tuple[bool | None, ...] = ()  # by hour; None leaves the hour free

    def __post_init__(self) -> None:
        owner = f"Unit {self.name}"
        _require(owner, "max_mw", self.max_mw, 0, MAX_MW)
        _require(owner, "min_mw", self.min_mw, 0, self.max_mw)
        for cost in ("bid", "no_load_cost"):
            _require(owner, cost, getattr(self, cost), -MAX_COST, MAX_COST)
        for cost in ("startup_cost", "shutdown_cost"):
            _require(owner, cost, getattr(self, cost), 0, MAX_COST)
        for ramp in ("ramp_up_mw", "ramp_down_mw", "startup_mw", "shutdown_mw"):
            if ramp.startswith("ramp") or getattr(self, ramp) is not None:
                _require(owner, ramp, getattr(self, ramp), 0, math.inf)
        for hours in ("min_up_hours", "min_down_hours", "initial_hours"):
            if hours.startswith("min") or self.initial_hours is not None:
                _require(owner, hours, getattr(self, hours), 0, 1e9, whole=True)
                object.__setattr__(self, hours, int(getattr(self, hours)))
        if any(status not in (None, True, False) for status in (self.initially_on, self.must_run, *self.fixed_status)):
            raise CflibError(f"{owner}: initially_on, must_run and fixed_status take true or false.")
        if self.must_run and False in self.fixed_status:
            raise CflibError(f"{owner} must run, but its status is fixed to off in some hour.")
        self._check_initial_state(owner)

    def _check_initial_state(self, owner: str) -> None:
        if self.initially_on is None and (self.initial_hours is not None or self.initial_mw is not None):
            raise CflibError(f"{owner} has initial hours or an initial output: say also whether it is initially on.")
        if self.initial_mw is not None:
            _require(owner, "initial_mw", self.initial_mw, 0, MAX_MW)
            if self.initial_mw > 0 and not self.initially_on:
                raise CflibError(f"{owner} is initially off, but its initial output is {self.initial_mw:g} MW.")

    @property
    def start_limit_mw(self) -> float:
        return self.ramp_up_mw if self.startup_mw is None else self.startup_mw

    @property
    def stop_limit_mw(self) -> float:
        return self.ramp_down_mw if self.shutdown_mw is None else self.shutdown_mw


@dataclass(frozen=True)
class ProfiledUnit:
    """Wind, solar or hydro: always on, with limits by hour and no ramp."""

    name: str
    min_mw: tuple[float, ...]
    max_mw: tuple[float, ...]
    bid: float = 0.0

    def __post_init__(self) -> None:
        owner = f"Unit {self.name}"
        _require(owner, "bid", self.bid, -MAX_COST, MAX_COST)
        if len(self.min_mw) != len(self.max_mw):
            raise CflibError(f"{owner} has {len(self.min_mw)} hourly minimums but {len(self.max_mw)} maximums.")
        for hour, (low, high) in enumerate(zip(self.min_mw, self.max_mw, strict=True), 1):
            _require(owner, f"max_mw in hour {hour}", high, 0, MAX_MW)
            _require(owner, f"min_mw in hour {hour}", low, 0, high)


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """The data of a unit-commitment market. Its demand sets the number of hours.

    A fleet may come without a demand, as from a table of units; it then needs one before it is solved.
    """

    kind: ClassVar[str] = "uc"

    name: str
    units: tuple[ThermalUnit | ProfiledUnit, ...]
    demand_mw: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    bus_shares: Mapping[str, float] = field(default_factory=dict)  # of the demand; the market has no network
    limits_first_start: bool = True  # False: a start in hour 1 has no start-up limit, as in the paper's fleets
    origin: Callable[[str], Any] | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self.units) <= MAX_UNITS:
            raise CflibError(f"Fleet {self.name} has {len(self.units)} units; it needs from 1 to {MAX_UNITS}.")
        if self.hours > MAX_HOURS:
            raise CflibError(f"The demand has {self.hours} hours; the limit is {MAX_HOURS}.")
        for name, count in Counter(self.names).items():
            if not isinstance(name, str) or not name.strip() or count > 1:
                raise CflibError(f"Fleet {self.name}: every unit needs a name of its own, and {name!r} is not one.")
        for hour, mw in enumerate(self.demand_mw, 1):
            _require(f"Hour {hour}", "the demand", mw, 0, MAX_MW)
        for unit in self.units:
            hourly = unit.max_mw if isinstance(unit, ProfiledUnit) else unit.fixed_status or self.demand_mw
            if len(hourly) != self.hours:
                raise CflibError(f"Unit {unit.name} has data for {len(hourly)} hours, the demand for {self.hours}.")

    def __repr__(self) -> str:
        return f"<fleet {self.name}: {len(self.units)} units, {self.hours} hours>"

    @property
    def hours(self) -> int:
        return len(self.demand_mw)

    @property
    def names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @property
    def demand(self) -> pd.Series:
        """MW by hour."""
        return pd.Series(self.demand_mw, index=pd.RangeIndex(1, self.hours + 1, name="hour"), name="mw", dtype=float)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(max(np.max(unit.max_mw, initial=0) for unit in self.units), (unit.bid for unit in self.units))

    def with_demand(self, demand: Any) -> Fleet:
        """The fleet under another demand: one MW value per hour, as a sequence or by hour from 1."""
        if isinstance(demand, Mapping | pd.Series):
            demand = _in_hour_order(demand)
        if isinstance(demand, str | bytes | pd.DataFrame | set) or not isinstance(demand, Iterable):
            raise CflibError("The demand of a fleet is one MW value per hour, as a list or a Series by hour.")
        values = tuple(_megawatts(hour, given) for hour, given in enumerate(demand, 1))
        if not values or (self.hours and len(values) != self.hours):
            wanted = f"{self.hours} hours" if self.hours else "at least one hour"
            raise CflibError(f"The demand has {len(values)} values, but {self.name} has {wanted}: give one for each.")
        return replace(self, demand_mw=values)

    def inputs(self, kind: str) -> pd.DataFrame:
        """The inputs of one kind, with the range that each may take."""
        if kind == "demand":
            return pd.DataFrame({"value": self.demand, "lower": 0.0, "upper": math.inf})
        if kind == "bids":
            bids = pd.Series([unit.bid for unit in self.units], index=self.names, dtype=float)
            return pd.DataFrame({"value": bids, "lower": -math.inf, "upper": math.inf})
        raise CflibError(f"Unit commitment cannot vary {kind}; a DC grid can. Use vary='demand' or vary='bids'.")

    def changed(self, values: Mapping[Key, float]) -> Fleet:
        """The fleet with these inputs set."""
        if not values:
            return self
        demand = tuple(values.get(("demand", hour), mw) for hour, mw in enumerate(self.demand_mw, 1))
        units = tuple(replace(u, bid=values["bids", u.name]) if ("bids", u.name) in values else u for u in self.units)
        fleet = replace(self, demand_mw=demand, units=units)
        object.__setattr__(fleet, "scale", self.scale)
        return fleet

    def fingerprint(self) -> str:
        """A hash of the market apart from its demand."""
        fields = {ThermalUnit: _THERMAL_FIELDS_1, ProfiledUnit: _PROFILED_FIELDS_1}
        return digest([[getattr(unit, name) for name in fields[type(unit)]] for unit in self.units])

    def require_demand(self) -> None:
        if not self.hours:
            raise CflibError(f"Fleet {self.name} has no demand of its own. Give one, with a MW value for each hour.")


def _in_hour_order(demand: Mapping[Any, Any] | pd.Series) -> list[Any]:
    """A Series that only counts its rows, or that is indexed by time, is in order already."""
    if isinstance(demand, pd.Series):
        counted = isinstance(demand.index, pd.RangeIndex) and demand.index.equals(pd.RangeIndex(len(demand)))
        hourly = isinstance(demand.index, pd.DatetimeIndex) and (np.diff(demand.index) == pd.Timedelta(hours=1)).all()
        if counted or hourly:
            return demand.tolist()
    by_hour = {str(hour).strip().removesuffix(".0"): mw for hour, mw in demand.items()}
    hours = [str(hour) for hour in range(1, len(demand) + 1)]
    if missing := [hour for hour in hours if hour not in by_hour]:
        raise CflibError(f"The demand has no value for hour {missing[0]}. Give every hour once, counting from 1.")
    return [by_hour[hour] for hour in hours]


def _megawatts(hour: int, given: Any) -> float:
    try:
        mw = float(given)
    except (TypeError, ValueError):
        mw = math.nan
    if mw < 0:
        raise CflibError(f"The demand of hour {hour} is negative ({mw:g} MW); it must be 0 or more.")
    if not mw <= MAX_MW:
        raise CflibError(f"The demand of hour {hour} is {given}; it must be a finite number of MW, below {MAX_MW:g}.")
    return mw
