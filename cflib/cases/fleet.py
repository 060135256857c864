"""A fleet as the unit-commitment market sees it. Power is in MW, money in $, and hours count from 1."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from cflib.cases.case import digest
from cflib.cases.network import Network
from cflib.cases.periods import MAX_COST, MAX_MW, Series, by_period, checked, input_name, require
from cflib.cases.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.cases.units import ProfiledUnit, ThermalUnit
from cflib.errors import CflibError
from cflib.scale import Scale
from cflib.types import Floats, Key

MAX_UNITS = 2000
MAX_HOURS = 168
RENEWABLES = "renewables"  # in a question, the sum of the profiled units
FORMULATIONS = "paper", "UnitCommitment.jl", "pglib-uc"
# The kinds of input that have a value for each element and period, and what a fleet needs to have them.
PERIOD_KINDS = {
    "loads": "buses",
    "capacity": "wind, solar or hydro units",
    "ratings": "lines with a rating",
    "reserves": "reserves",
}

# What a version-1 fingerprint holds. Saved answers and histories carry these hashes, so the lists never change.
_THERMAL_FIELDS_1 = (
    *("name", "min_mw", "max_mw", "bid", "no_load_cost", "startup_cost", "shutdown_cost", "ramp_up_mw", "ramp_down_mw"),
    *("min_up_hours", "min_down_hours", "startup_mw", "shutdown_mw", "initially_on", "initial_hours", "initial_mw"),
    *("must_run", "fixed_status"),
)
_PROFILED_FIELDS_1 = "name", "min_mw", "max_mw", "bid"
_FLEET_FIELDS_2 = (
    *("formulation", "step_minutes", "reserves", "storage", "price_sensitive_loads", "shed_penalty", "network"),
)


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
    bus_shares: Mapping[str, float] = field(default_factory=dict)  # of the whole demand, for sampling a bus's load
    limits_first_start: bool = True  # False: a start in hour 1 has no start-up limit, as in the paper's fleets
    origin: Callable[[str], Any] | None = None
    formulation: str = "paper"  # whose rules hold where they differ: on ramps, and on cold starts in the first hours
    step_minutes: int = 60  # below 60, every "hour" of the fleet is one step, and costs are per step
    reserves: tuple[Reserve, ...] = ()
    storage: tuple[Storage, ...] = ()
    price_sensitive_loads: tuple[PriceSensitiveLoad, ...] = ()
    shed_penalty: Series | None = None  # $ per MW and period of demand that is not met; None: all must be
    network: Network | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self.units) <= MAX_UNITS:
            raise CflibError(f"Fleet {self.name} has {len(self.units)} units; it needs from 1 to {MAX_UNITS}.")
        if self.hours > MAX_HOURS:
            raise CflibError(f"The demand has {self.hours} hours; the limit is {MAX_HOURS}.")
        for name, count in Counter([*self.names, *(store.name for store in self.storage)]).items():
            if not isinstance(name, str) or not name.strip() or count > 1:
                raise CflibError(f"Fleet {self.name}: every unit needs a name of its own, and {name!r} is not one.")
        for hour, mw in enumerate(self.demand_mw, 1):
            require(f"Hour {hour}", "the demand", mw, 0, MAX_MW)
        if self.formulation not in FORMULATIONS:
            raise CflibError(f"The formulation is {self.formulation!r}; it must be one of {', '.join(FORMULATIONS)}.")
        require(f"Fleet {self.name}", "step_minutes", self.step_minutes, 1, 60, whole=True)
        if self.shed_penalty is not None:
            penalty = checked(f"Fleet {self.name}", "shed_penalty", self.shed_penalty, 0, MAX_COST)
            object.__setattr__(self, "shed_penalty", penalty)
        self._check_lengths()
        self._check_references()

    def _check_lengths(self) -> None:
        lengths = [(f"Unit {unit.name}", unit.lengths()) for unit in self.units]
        lengths += [
            (part.title, part.lengths()) for part in (*self.reserves, *self.storage, *self.price_sensitive_loads)
        ]
        lengths += [("The network", self.network.lengths())] if self.network else []
        lengths += [("shed_penalty", {len(self.shed_penalty)})] if isinstance(self.shed_penalty, tuple) else []
        for owner, found in lengths:
            for length in found - {self.hours}:
                raise CflibError(f"{owner} has data for {length} hours, the demand for {self.hours}.")

    def _check_references(self) -> None:
        for group in (self.reserves, self.price_sensitive_loads):
            if len({part.name for part in group}) < len(group):
                raise CflibError(f"Fleet {self.name}: every reserve and price-sensitive load needs a name of its own.")
        for reserve in self.reserves:
            for name in set(reserve.units) - {unit.name for unit in self.units if isinstance(unit, ThermalUnit)}:
                raise CflibError(f"{reserve.title} names {name!r}, which is not a thermal unit.")
        buses = set(self.network.buses if self.network else ())
        placed: tuple[Any, ...] = (*self.units, *self.storage, *self.price_sensitive_loads)
        for part in placed:
            if buses and part.bus not in buses:
                raise CflibError(f"{part.name} is at bus {part.bus!r}, which is not a bus of {self.name}.")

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

    @property
    def profiled(self) -> list[ProfiledUnit]:
        return [unit for unit in self.units if isinstance(unit, ProfiledUnit)]

    @property
    def can_be_cut(self) -> bool:
        """Whether a shorter demand cuts the horizon, as it does for the whole market of a file."""
        return self.formulation != "paper"

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(max(np.max(unit.max_mw, initial=0) for unit in self.units), (unit.bid for unit in self.units))

    def with_demand(self, demand: Any) -> Fleet:
        """The fleet under another demand: one MW value per hour, as a sequence or by hour from 1.

        A table with the columns mw and reserve_mw sets the spinning reserve too.
        """
        if isinstance(demand, pd.DataFrame) and set(demand.columns) == {"mw", "reserve_mw"}:
            return self.with_demand(demand["mw"])._with_reserve(tuple(_in_hour_order(demand["reserve_mw"])))
        if isinstance(demand, Mapping | pd.Series):
            demand = _in_hour_order(demand)
        if isinstance(demand, str | bytes | pd.DataFrame | set) or not isinstance(demand, Iterable):
            raise CflibError("The demand of a fleet is one MW value per hour, as a list or a Series by hour.")
        values = tuple(_megawatts(hour, given) for hour, given in enumerate(demand, 1))
        if self.can_be_cut and 0 < len(values) < self.hours:
            return self._cut(values)
        if not values or (self.hours and len(values) != self.hours):
            wanted = f"{self.hours} hours" if self.hours else "at least one hour"
            raise CflibError(f"The demand has {len(values)} values, but {self.name} has {wanted}: give one for each.")
        return replace(self, demand_mw=values)

    def _with_reserve(self, mw: tuple[float, ...]) -> Fleet:
        if len(self.reserves) > 1:
            raise CflibError(f"{self.name} has {len(self.reserves)} reserves, so reserve_mw may mean any. Remove it.")
        thermal = tuple(unit.name for unit in self.units if isinstance(unit, ThermalUnit))
        reserve = replace(self.reserves[0], mw=mw) if self.reserves else Reserve("reserve", mw, thermal)
        return replace(self, reserves=(reserve,))

    def _cut(self, demand: tuple[float, ...]) -> Fleet:
        hours, penalty = len(demand), self.shed_penalty
        groups = "units", "reserves", "storage", "price_sensitive_loads"
        parts: dict[str, Any] = {group: tuple(part.cut(hours) for part in getattr(self, group)) for group in groups}
        note = f"The demand has {hours} hours, so only the first {hours} of {self.hours} are modelled."
        return replace(
            self,
            demand_mw=demand,
            notes=(*self.notes, note + " Storage meets its end levels in the last of them." * bool(self.storage)),
            shed_penalty=penalty[:hours] if isinstance(penalty, tuple) else penalty,
            network=self.network.cut(hours) if self.network else None,
            **parts,
        )

    def series(self, kind: str) -> dict[str, Floats]:
        """The MW by period of each element, for one of `PERIOD_KINDS`."""
        hours, network = self.hours, self.network
        if kind == "capacity":
            return {unit.name: by_period(unit.max_mw, hours) for unit in self.profiled}
        if kind == "reserves":
            return {reserve.name: by_period(reserve.mw, hours) for reserve in self.reserves}
        if network is None:
            return {}
        if kind == "loads":
            return {bus: by_period(network.shares[bus], hours) * self.demand_mw for bus in network.consuming}
        return {line.name: by_period(line.rating_mw, hours) for line in network.lines if line.rating_mw is not None}

    def inputs(self, kind: str) -> pd.DataFrame:
        """The inputs of one kind, with the range that each may take."""
        if kind == "demand":
            return pd.DataFrame({"value": self.demand, "lower": 0.0, "upper": math.inf})
        if kind == "bids":
            bids = pd.Series([unit.bid for unit in self.units], index=self.names, dtype=float)
            return pd.DataFrame({"value": bids, "lower": -math.inf, "upper": math.inf})
        if not (series := self.series(kind)):
            raise CflibError(
                f"{self.name} cannot vary {kind}: it has no {PERIOD_KINDS[kind]}. Use vary='demand' or vary='bids'."
            )
        names = [input_name(element, hour) for element in series for hour in range(1, self.hours + 1)]
        lower = np.ravel([unit.min_mw for unit in self.profiled]) if kind == "capacity" else 0.0
        return pd.DataFrame({"value": np.ravel(list(series.values())), "lower": lower, "upper": math.inf}, names)

    def changed(self, values: Mapping[Key, float]) -> Fleet:
        """The fleet with these inputs set."""
        if not values:
            return self
        capacity, reserves, ratings, loads = (
            self._moved(kind, values) for kind in ("capacity", "reserves", "ratings", "loads")
        )
        demand = tuple(values.get(("demand", hour), mw) for hour, mw in enumerate(self.demand_mw, 1))
        units: list[Any] = [
            replace(u, bid=values["bids", u.name]) if ("bids", u.name) in values else u for u in self.units
        ]
        network = self.network
        if network and ratings:
            lines = tuple(line.rated(ratings[line.name]) if line.name in ratings else line for line in network.lines)
            network = replace(network, lines=lines)
        if network and loads:
            old = self.series("loads")
            network, demand = _with_loads(network, demand, {bus: mw - old[bus] for bus, mw in loads.items()})
        fleet = replace(
            self,
            demand_mw=demand,
            units=tuple(
                replace(u, max_mw=tuple(capacity[u.name].tolist())) if u.name in capacity else u for u in units
            ),
            reserves=tuple(replace(r, mw=tuple(reserves[r.name])) if r.name in reserves else r for r in self.reserves),
            network=network,
        )
        object.__setattr__(fleet, "scale", self.scale)
        return fleet

    def _moved(self, kind: str, values: Mapping[Key, float]) -> dict[str, Floats]:
        """The new series of the elements that have an input among the values."""
        named = [(str(name).rsplit(" at ", 1), mw) for (of, name), mw in values.items() if of == kind]
        series = self.series(kind) if named else {}
        for (element, hour), mw in named:
            series[element][int(hour) - 1] = mw
        return {element: series[element] for (element, _), _ in named}

    def fingerprint(self) -> str:
        """A hash of the market apart from its demand. Fields that version 1 lacks count only if they are set."""
        first = {ThermalUnit: _THERMAL_FIELDS_1, ProfiledUnit: _PROFILED_FIELDS_1}
        units = [
            [getattr(unit, name) for name in first[type(unit)]] + _stated(unit, vars(unit).keys() - first[type(unit)])
            for unit in self.units
        ]
        return digest(units, *_stated(self, _FLEET_FIELDS_2))

    def require_demand(self) -> None:
        if not self.hours:
            raise CflibError(f"Fleet {self.name} has no demand of its own. Give one, with a MW value for each hour.")


def _stated(part: Any, names: Iterable[str]) -> list[Any]:
    """Those of the named fields that are not at their defaults, each with its name, as nested lists."""

    def plain(value: Any) -> Any:
        if is_dataclass(value):
            return _stated(value, vars(value).keys() - {"memo"})
        if isinstance(value, Mapping):
            return sorted(value.items())
        return list(map(plain, value)) if isinstance(value, tuple) else value

    defaults = {each.name: each.default for each in fields(part)}
    return [[name, plain(getattr(part, name))] for name in sorted(names) if getattr(part, name) != defaults[name]]


def _with_loads(
    network: Network, demand: tuple[float, ...], changes: Mapping[str, Floats]
) -> tuple[Network, tuple[float, ...]]:
    """The shares and the total demand after the loads at some buses change."""
    old = {bus: by_period(share, len(demand)) for bus, share in network.shares.items()}
    loads = {bus: share * demand + changes.get(bus, 0.0) for bus, share in old.items()}
    loads = {bus: np.where(np.abs(mw) < 1e-12 * max(demand), 0.0, mw) for bus, mw in loads.items()}  # rounding
    total = np.sum(list(loads.values()), axis=0)
    shares = {bus: tuple(np.divide(mw, total, out=old[bus], where=total != 0)) for bus, mw in loads.items()}
    return replace(network, shares=shares), tuple(total.tolist())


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
