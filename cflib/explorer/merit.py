"""The dispatch against the merit order, and the question that each unit's owner would ask."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cflib.markets.power.conditions import Commitment, Condition, Output
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.report.plotting import figure, label

_NOISE_MW = 1e-4
_MOST_LABELS = 75
_RUNNING, _SKIPPED, _SPARE = "#0173b2", "#de8f05", "#d9d9d9"


def merit_order(market: Any, hour: int | None) -> pd.DataFrame:
    """Units by bid, as `Dispatch.merit_order` gives them; for unit commitment, in one hour."""
    if hour is None:
        return market.merit_order()
    units = market.case.units
    limits = [unit.limits(hour - 1) for unit in units]
    order = pd.DataFrame(limits, index=market.case.names, columns=["min_mw", "max_mw"])
    order = order.assign(
        bid=[_bid(unit, hour - 1) for unit in units], mw=market.generation.loc[hour], on=market.commitment.loc[hour] > 0
    )
    # Committing a unit is a choice too, so one that runs at its minimum also skips the cheaper ones.
    dearest = order.loc[order["mw"] > _NOISE_MW, "bid"].max()
    order["skipped"] = (order["mw"] < order["max_mw"] - _NOISE_MW) & (order["bid"] < dearest)
    return order.sort_values("bid", kind="stable")


def _bid(unit: ThermalUnit | ProfiledUnit, period: int) -> float:
    """For a curve, its mean slope."""
    if isinstance(unit, ProfiledUnit):
        return unit.bid + (unit.extra_cost[period] if isinstance(unit.extra_cost, tuple) else unit.extra_cost)
    curve = unit.curve(period)
    return unit.bid + ((curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0]) if len(curve) > 1 else 0.0)


def most_skipped_hour(market: Any) -> int:
    return max(market.generation.index, key=lambda hour: merit_order(market, hour)["skipped"].sum())


def suggested_question(unit: pd.Series, hour: int | None) -> Condition:
    """Why is it off; why not halfway to its maximum; or, from its maximum, why not halfway down?"""
    name, mw = str(unit.name), unit["mw"]
    if hour is not None and not unit["on"]:
        return Commitment(name, True, (hour,))
    has_room = mw < unit["max_mw"] - _NOISE_MW
    limit = unit["max_mw"] if has_room else unit["min_mw"]
    target = (mw + limit) / 2 if math.isfinite(limit) else mw + math.copysign(max(abs(mw) / 10, 1), limit)
    decimals = 0 if abs(target - mw) > 5 else 3
    return Output(name, ">=" if has_room else "<=", round(target, decimals), () if hour is None else (hour,))


def merit_figure(order: pd.DataFrame) -> Figure:
    """A bar for each unit, cheapest first: what it makes, and what it has left."""
    drawing = figure(9, 3.2)
    axes = drawing.subplots()
    axes.use_sticky_edges = False
    places = np.arange(len(order))
    spare = (order["max_mw"] - order["mw"]).replace(math.inf, 0).clip(lower=0)
    axes.bar(places, order["mw"], color=_RUNNING, label="dispatched")
    for marked, colour, title in ((order["skipped"], _SKIPPED, "skipped"), (~order["skipped"], _SPARE, "spare")):
        if marked.any():
            axes.bar(places[marked], spare[marked], bottom=order["mw"][marked], color=colour, label=title)
    if len(order) <= _MOST_LABELS:
        crowded = len(order) > 12
        axes.set_xticks(places, map(label, order.index), rotation=90 * crowded, fontsize=7 if crowded else 9)
    axes.set(xlabel="Units, cheapest first", ylabel="MW", xlim=(-0.7, len(order) - 0.3))
    bids = axes.twinx()
    bids.plot(places, order["bid"], color="black", marker=".", linewidth=0.8, drawstyle="steps-mid", label="bid")
    bids.set_ylabel(label("Bid [$/MWh]"))
    drawing.legend(loc="outside upper center", ncols=4, frameon=False)
    return drawing
