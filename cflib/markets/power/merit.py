"""What "skipped" means: a unit makes less than it would if the same total output were taken in order of the bids."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from cflib.markets.power.case import PowerResult
from cflib.markets.power.conditions import Commitment, Condition, Output
from cflib.markets.power.thresholds import step, tidy
from cflib.types import Floats


class Offer(NamedTuple):
    """What a unit must make and what it can, and its marginal cost. The first and last pieces extend without end."""

    low: float
    high: float
    bids: Sequence[float]  # of each piece, at 0 MW
    breakpoints: Sequence[float] = ()
    rise: float = 0.0  # of the bids, per MW


def by_hour(result: PowerResult) -> pd.DataFrame:
    """The outputs, hours x units. Hour 0 is the one hour of a grid."""
    return result.case.market.outputs(result)


def in_merit(result: PowerResult) -> pd.DataFrame:
    """The outputs in merit order, hours x units. Each hour has the market's total; tiny differences are noise."""
    outputs, market, scale = by_hour(result), result.case.market, result.case.scale
    due = outputs.copy()
    hours = zip(outputs.index, outputs.to_numpy(), strict=True)
    due[:] = [_restacked(market.offers(hour, mw), mw, scale.price) for hour, mw in hours]
    return due.where((due - outputs).abs() >= step(scale.mw), outputs)


def skipped(result: PowerResult) -> pd.DataFrame:
    """The MW in merit that are not dispatched, hours x units."""
    return (in_merit(result) - by_hour(result)).clip(lower=0)


def not_skipped(result: PowerResult, name: str, due: pd.Series) -> list[Condition]:
    """The wish that a unit makes these MW by hour; or, where it is off and starting is a decision, that it is on."""
    market, size = result.case.market, step(result.case.scale.mw)
    off = tuple(hour for hour in due.index if market.needs_start(result, name, hour))
    # Rounded down, so that the threshold is short to read and still within the unit's reach.
    levels = {hour: math.floor(mw / size + 1e-6) * size for hour, mw in due.items() if hour not in off}
    return [*([Commitment(name, True, off)] if off else []), *output_levels(name, ">=", levels)]


def output_levels(name: str, sense: str, levels: dict[int, float]) -> list[Condition]:
    """A condition for each level."""
    return [
        Output(name, sense, tidy(mw), tuple(hour for hour in levels if hour and levels[hour] == mw))
        for mw in dict.fromkeys(levels.values())
    ]


def _restacked(offers: list[Offer], outputs: Floats, per_price: float) -> Floats:
    """The cheapest way to make the same total under the units' ranges alone. Ties go to what is dispatched."""
    ranges = np.array([(offer.low, offer.high) for offer in offers]).reshape(-1, 2)
    floors = np.minimum(ranges[:, 0], outputs)
    volume = (outputs - floors).sum()
    if volume <= 0:
        return outputs
    ceilings = np.clip(ranges[:, 1], outputs, floors + volume)
    pieces = [
        (at, start, end, bid, offer.rise)
        for at, offer in enumerate(offers)
        for (start, end), bid in zip(pairwise((-math.inf, *offer.breakpoints, math.inf)), offer.bids, strict=True)
    ]
    owners, starts, ends, bids, rises = np.array(pieces).T
    owners = owners.astype(int)
    starts, ends = (np.clip(mw, floors[owners], ceilings[owners]) for mw in (starts, ends))
    first, last = (np.round((bids + rises * mw) * per_price, 9) for mw in (starts, ends))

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
