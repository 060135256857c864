"""What "skipped" means: a unit makes less than it would if the same total output were taken in order of the bids."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cflib.markets.dc.grid import Grid, Unit
from cflib.markets.power.conditions import Commitment, Condition, Output
from cflib.markets.power.thresholds import step, tidy
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ProfiledUnit
from cflib.types import Floats

Piece = tuple[float, float, float, float]  # from MW, to MW, the bid at 0 MW, and its rise per MW


def by_hour(market: Any) -> pd.DataFrame:
    """The outputs, hours x units. Hour 0 is the one hour of a grid."""
    return market.generation if isinstance(market.case, Fleet) else market.generation.to_frame(0).T


def in_merit(market: Any) -> pd.DataFrame:
    """The outputs in merit order, hours x units. Each hour has the market's total; tiny differences are noise."""
    outputs, case = by_hour(market), market.case
    due = outputs.copy()
    due[:] = [_restacked(case, hour, mw.to_numpy()) for hour, mw in outputs.iterrows()]
    return due.where((due - outputs).abs() >= step(case.scale.mw), outputs)


def skipped(market: Any) -> pd.DataFrame:
    """The MW in merit that are not dispatched, hours x units."""
    return (in_merit(market) - by_hour(market)).clip(lower=0)


def not_skipped(market: Any, name: str, due: pd.Series) -> list[Condition]:
    """The wish that a unit makes these MW by hour; or, where it is off and starting is a decision, that it is on."""
    case, size = market.case, step(market.case.scale.mw)
    unit = next(unit for unit in case.units if unit.name == name)
    off = tuple(hour for hour in due.index if hour and not market.commitment[name][hour] and _is_lumpy(unit, hour))
    # Rounded down, so that the threshold is short to read and still within the unit's reach.
    levels = {hour: math.floor(mw / size + 1e-6) * size for hour, mw in due.items() if hour not in off}
    return [*([Commitment(name, True, off)] if off else []), *output_levels(name, ">=", levels)]


def output_levels(name: str, sense: str, levels: dict[int, float]) -> list[Condition]:
    """A condition for each level."""
    return [
        Output(name, sense, tidy(mw), tuple(hour for hour in levels if hour and levels[hour] == mw))
        for mw in dict.fromkeys(levels.values())
    ]


def _is_lumpy(unit: Any, hour: int) -> bool:
    """Whether being on takes output or money."""
    curve = unit.curve(hour - 1)
    return unit.limits(hour - 1)[0] > 0 or unit.no_load_cost + (curve[0][1] if curve else 0.0) > 0


def _restacked(case: Grid | Fleet, hour: int, outputs: Floats) -> Floats:
    """The cheapest way to make the same total under the units' ranges alone. Ties go to what is dispatched."""
    ranges = np.array([_range(unit, hour, mw) for unit, mw in zip(case.units, outputs, strict=True)]).reshape(-1, 2)
    floors = np.minimum(ranges[:, 0], outputs)
    volume = (outputs - floors).sum()
    if volume <= 0:
        return outputs
    ceilings = np.clip(ranges[:, 1], outputs, floors + volume)
    pieces = [(at, *piece) for at, unit in enumerate(case.units) for piece in _pieces(unit, hour)]
    owners, starts, ends, bids, rises = np.array(pieces).T
    owners = owners.astype(int)
    starts, ends = (np.clip(mw, floors[owners], ceilings[owners]) for mw in (starts, ends))
    first, last = (np.round((bids + rises * mw) * case.scale.price, 9) for mw in (starts, ends))

    def offered(price: float, with_ties: bool) -> Floats:
        flat = 1.0 * (first <= price if with_ties else first < price)
        filled = np.divide(price - first, last - first, out=flat, where=last > first).clip(0, 1)
        return floors + np.bincount(owners, filled * (ends - starts), len(outputs))

    prices, total = np.unique([first, last]), outputs.sum()
    at = bisect_left(prices[:-1].tolist(), total, key=lambda price: offered(price, True).sum())
    low, high = offered(prices[at], False), offered(prices[at], True)
    if at and low.sum() > total:  # only quadratic costs are marginal
        start, towards = offered(prices[at - 1], True), low
    else:
        start = outputs.clip(low, high)
        towards = high if start.sum() < total else low
    room = (towards - start).sum()
    return start + (towards - start) * (np.clip((total - start.sum()) / room, 0, 1) if room else 0.0)


def _range(unit: Any, hour: int, mw: float) -> tuple[float, float]:
    """What it must make and what it can. Consumption stays as it is, like the demand."""
    if isinstance(unit, Unit):
        return (mw, mw) if mw < 0 else (max(unit.min_mw, 0.0), unit.max_mw)
    low, high = unit.limits(hour - 1)
    fixed = isinstance(unit, ProfiledUnit) or unit.must_run or (unit.fixed_status or (None,) * hour)[hour - 1]
    return (0.0, high) if fixed is None else (low, high) if fixed else (0.0, 0.0)


def _pieces(unit: Any, hour: int) -> Iterator[Piece]:
    """Its marginal cost. The first and the last piece extend without end."""
    points: Any = ()
    if isinstance(unit, Unit):
        bids, points = list(unit.bids), unit.breakpoints_mw
    elif isinstance(unit, ProfiledUnit):
        bids = [unit.bid + (unit.extra_cost[hour - 1] if isinstance(unit.extra_cost, tuple) else unit.extra_cost)]
    elif len(curve := unit.curve(hour - 1)) > 1:
        bids = [unit.bid + (right[1] - left[1]) / (right[0] - left[0]) for left, right in pairwise(curve)]
        points = [mw for mw, _ in curve[1:-1]]
    else:  # a unit of one output bids its whole cost for it
        low, high = unit.limits(hour - 1)
        bids = [unit.bid + ((unit.no_load_cost + (curve[0][1] if curve else 0.0)) / high if low == high > 0 else 0.0)]
    for (start, end), bid in zip(pairwise((-math.inf, *points, math.inf)), bids, strict=True):
        yield start, end, bid, 2 * getattr(unit, "quadratic", 0.0)
