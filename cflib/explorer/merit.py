"""The dispatch against the merit order, and the question that each unit's owner would ask."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.power.conditions import Commitment, Condition, Output
from cflib.markets.power.merit import skipped
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.schedule import FleetSchedule
from cflib.report.plotting import figure, label

_NOISE_MW = 1e-4
_MOST_LABELS = 75
_RUNNING, _SKIPPED, _SPARE = "#0173b2", "#de8f05", "#d9d9d9"


def merit_order(result: Dispatch | FleetSchedule, hour: int) -> pd.DataFrame:
    """Units by bid, in one hour of a fleet, or in hour 0 of a grid. `skipped_mw` is that of the skip report."""
    if isinstance(result, Dispatch):
        order = result.merit_order().drop(columns="skipped")
    else:
        units = result.case.units
        order = pd.DataFrame([unit.limits(hour - 1) for unit in units], result.case.names, ["min_mw", "max_mw"])
        order["bid"] = [_bid(unit, hour - 1) for unit in units]
        order["mw"] = result.generation.loc[hour]
        order["on"] = result.commitment.loc[hour] > 0
    order["skipped_mw"] = skipped(result).loc[hour]
    return order.sort_values("bid", kind="stable")


def _bid(unit: ThermalUnit | ProfiledUnit, period: int) -> float:
    """For a curve, its mean slope."""
    if isinstance(unit, ProfiledUnit):
        return unit.bid + (unit.extra_cost[period] if isinstance(unit.extra_cost, tuple) else unit.extra_cost)
    curve = unit.curve(period)
    if len(curve) < 2:
        return unit.bid
    (low_mw, low_cost), (high_mw, high_cost) = curve[0], curve[-1]
    return unit.bid + (high_cost - low_cost) / (high_mw - low_mw)


def most_skipped_hour(result: FleetSchedule) -> int:
    return int(skipped(result).sum(axis="columns").idxmax())


def suggested_question(unit: pd.Series, hour: int) -> Condition:
    """Why is it off; why not halfway to its maximum; or, from its maximum, why not halfway down?"""
    name, mw = str(unit.name), unit["mw"]
    hours = (hour,) if hour else ()
    if hour and not unit["on"]:
        return Commitment(name, True, hours)
    has_room = mw < unit["max_mw"] - _NOISE_MW
    limit = unit["max_mw"] if has_room else unit["min_mw"]
    target = (mw + limit) / 2 if math.isfinite(limit) else mw + math.copysign(max(abs(mw) / 10, 1), limit)
    decimals = 0 if abs(target - mw) > 5 else 3
    return Output(name, ">=" if has_room else "<=", round(target, decimals), hours)


def merit_figure(order: pd.DataFrame) -> Figure:
    """A bar for each unit, cheapest first: what it makes, what is skipped, and what else it has left."""
    drawing = figure(9, 3.2)
    axes = drawing.subplots()
    axes.use_sticky_edges = False
    places = np.arange(len(order))
    in_merit = order["mw"] + order["skipped_mw"]
    spare = (order["max_mw"] - in_merit).replace(math.inf, 0).clip(lower=0)
    axes.bar(places, order["mw"], color=_RUNNING, label="dispatched")
    if order["skipped_mw"].any():
        axes.bar(places, order["skipped_mw"], bottom=order["mw"], color=_SKIPPED, label="skipped")
    axes.bar(places, spare, bottom=in_merit, color=_SPARE, label="spare")
    if len(order) <= _MOST_LABELS:
        crowded = len(order) > 12
        axes.set_xticks(places, map(label, order.index), rotation=90 if crowded else 0, fontsize=7 if crowded else 9)
    axes.set(xlabel="Units, cheapest first", ylabel="MW", xlim=(-0.7, len(order) - 0.3))
    bids = axes.twinx()
    bids.plot(places, order["bid"], color="black", marker=".", linewidth=0.8, drawstyle="steps-mid", label="bid")
    bids.set_ylabel(label("Bid [$/MWh]"))
    drawing.legend(loc="outside upper center", ncols=4, frameon=False)
    return drawing
