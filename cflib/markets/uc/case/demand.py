"""The demand of a fleet as users give it: its values in order, and the clock that comes with it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd

from cflib.errors import CflibError
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.periods import MAX_MW
from cflib.markets.uc.case.stamps import in_time_order, is_stamped, step_minutes
from cflib.types import Given

CLOCK_ATTRIBUTE = "cflib_clock"  # in the attrs of a Series


def clock_of(demand: Given) -> tuple[int | None, tuple[pd.Timestamp, ...], bool]:
    """The step, the stamps and whether they mark ends, as far as the demand has them."""
    if is_stamped(demand):
        return step_minutes(demand.index), tuple(in_time_order(demand).index), demand.index.name == "end"
    if isinstance(demand, pd.Series) and CLOCK_ATTRIBUTE in demand.attrs:
        clock = Clock.from_json(demand.attrs[CLOCK_ATTRIBUTE])
        if demand.index.equals(pd.RangeIndex(1, clock.periods + 1)):  # and so was not resampled
            return clock.step_minutes, clock.stamps, clock.stamps_at_end
    return None, (), False


def in_period_order(demand: Mapping[Given, Given] | pd.Series) -> list[Given]:
    """A Series that only counts its rows is in order already."""
    if isinstance(demand, pd.Series):
        if is_stamped(demand):
            return in_time_order(demand).tolist()
        if isinstance(demand.index, pd.RangeIndex) and demand.index.equals(pd.RangeIndex(len(demand))):
            return demand.tolist()
    by_hour = {str(hour).strip().removesuffix(".0"): mw for hour, mw in demand.items()}
    hours = [str(hour) for hour in range(1, len(demand) + 1)]
    if missing := [hour for hour in hours if hour not in by_hour]:
        raise CflibError(f"The demand has no value for hour {missing[0]}. Give every hour once, counting from 1.")
    return [by_hour[hour] for hour in hours]


def megawatts(period: str, given: Given) -> float:
    try:
        mw = float(given)
    except (TypeError, ValueError):
        mw = math.nan
    if mw < 0:
        raise CflibError(f"The demand of {period} is negative ({mw:g} MW); it must be 0 or more.")
    if not mw <= MAX_MW:
        raise CflibError(f"The demand of {period} is {given}; it must be a finite number of MW, below {MAX_MW:g}.")
    return mw
