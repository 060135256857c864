"""A fleet's units in the merit order. Periods count from 0 here."""

from __future__ import annotations

from itertools import pairwise

from cflib.markets.power.merit import Offer
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit


def offer(unit: ThermalUnit | ProfiledUnit, period: int) -> Offer:
    low, high = unit.limits(period)
    if isinstance(unit, ProfiledUnit):
        extra = unit.extra_cost[period] if isinstance(unit.extra_cost, tuple) else unit.extra_cost
        return Offer(low, high, [unit.bid + extra])

    status = unit.must_run or (unit.fixed_status[period] if unit.fixed_status else None)
    must = low if status else 0.0
    can = high if status is None or status else 0.0
    curve = unit.curve(period)
    if len(curve) > 1:
        bids = [unit.bid + (right[1] - left[1]) / (right[0] - left[0]) for left, right in pairwise(curve)]
        return Offer(must, can, bids, [mw for mw, _ in curve[1:-1]])
    if low == high > 0:  # a unit of one output bids its whole cost for it
        return Offer(must, can, [unit.bid + _cost_of_being_on(unit, period) / high])
    return Offer(must, can, [unit.bid])


def is_lumpy(unit: ThermalUnit, period: int) -> bool:
    """Whether being on takes output or money."""
    return unit.limits(period)[0] > 0 or _cost_of_being_on(unit, period) > 0


def _cost_of_being_on(unit: ThermalUnit, period: int) -> float:
    curve = unit.curve(period)
    return unit.no_load_cost + (curve[0][1] if curve else 0.0)
