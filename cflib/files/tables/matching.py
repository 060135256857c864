"""Which rows of a schedule are the fleet's periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.stamps import END, MINUTE, NO_DATE, stamp_text, step_minutes


def fleet_periods(times: pd.Index, counter: str, fleet: Fleet, table: object) -> slice:
    """`times` are the schedule's, in order. Where both have stamps, the schedule may go beyond the fleet's."""
    if isinstance(times, pd.DatetimeIndex):
        step = step_minutes(times)
        if step not in (None, fleet.step_minutes):
            raise CflibError(f"{table} has a step of {step} minutes, but {fleet.name} has one of {fleet.step_minutes}.")
        if fleet.stamps:
            first = _first_row(times, fleet, table)
            return slice(first, first + fleet.hours)
    elif counter and times[0] > 1:
        raise CflibError(f"{table} starts at {counter} {times[0]}. Number its rows from 1, or give each its date.")
    if len(times) != fleet.hours:
        noun = fleet.clock.noun
        raise CflibError(f"{table} needs a row for each {noun} from 1 to {fleet.hours}; it has {len(times)} rows.")
    return slice(None)


def _first_row(times: pd.DatetimeIndex, fleet: Fleet, table: object) -> int:
    own = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in fleet.stamps])
    theirs = times.tz_localize(None)
    shifts = _shifts(theirs, own, times.name == END, fleet)
    if times.tz is not None and fleet.stamps[0].tz is not None:  # otherwise the clock on the wall decides
        own, theirs = pd.to_datetime(list(fleet.stamps), utc=True).tz_localize(None), times.tz_convert(None)
    for shift in shifts:
        wanted, given = own, theirs + shift
        if NO_DATE.year in (own[0].year, theirs[0].year):
            wanted, given = wanted - wanted.normalize(), given - given.normalize()
        starts = [at for at in np.flatnonzero(given == wanted[0]) if given[at : at + len(wanted)].equals(wanted)]
        if len(starts) == 1:
            return int(starts[0])
    raise CflibError(
        f"{table} runs from {stamp_text(times[0])} to {stamp_text(times[-1])}, and the demand from "
        f"{stamp_text(fleet.stamps[0])} to {stamp_text(fleet.stamps[-1])}. Give the schedule the demand's stamps, or "
        "number its rows from 1."
    )


def _shifts(theirs: pd.DatetimeIndex, own: pd.DatetimeIndex, ends: bool, fleet: Fleet) -> list[pd.Timedelta]:
    """What may turn the schedule's stamps into the fleet's, when only one of the two is known to mark ends."""
    step, none = fleet.step_minutes * MINUTE, pd.Timedelta(0)
    if ends == fleet.stamps_at_end:
        return [none]
    shift = -step if ends else step
    if len(theirs) == len(own):
        return [none, shift]
    first = (own if ends else theirs)[0]  # both shifts may fit, so the other must show what it marks
    return {none: [shift], step: [none]}.get(first - first.normalize(), [])
