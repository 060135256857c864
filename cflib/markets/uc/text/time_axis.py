"""The horizontal axis of a fleet's plots. Its coordinates are the numbers of the periods."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.ticker import MaxNLocator

from cflib.markets.uc.case.clock import DAY_MINUTES, Clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 9
_TICK_MINUTES = 1, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY_MINUTES


def time_axis(top: Axes, bottom: Axes, clock: Clock) -> None:
    """Where there is a clock, its times go below the panels, and the numbers that questions use above them."""
    bottom.set_xlim(0.5, clock.periods + 0.5)
    if not clock.shows_times:
        bottom.xaxis.set_major_locator(MaxNLocator(12, integer=True))
        bottom.set_xlabel("Hour")
        return
    numbers = top.secondary_xaxis("top")
    numbers.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    numbers.set_xlabel("Hour" if clock.step_minutes == 60 else f"Period of {clock.step_minutes} minutes")
    periods = _round_times(clock)
    bottom.set_xticks(periods, _labels(clock, periods))
    bottom.set_xlabel(f"Time at the end of the {clock.noun}" if clock.marks_ends else "Time")


def _round_times(clock: Clock) -> list[int]:
    """The periods at the finest round times of which there are not too many."""
    for minutes in _TICK_MINUTES:
        periods = [period for period, moment in enumerate(clock.moments, 1) if moment.minutes % minutes == 0]
        if len(periods) <= _MOST_TICKS:
            break
    if len(periods) < 2:
        periods = list(range(1, clock.periods + 1))
    return periods[:: -(-len(periods) // _MOST_TICKS)]


def _labels(clock: Clock, periods: list[int]) -> list[str]:
    """Each day is named under its first tick."""
    labels, day = [], None
    for moment in (clock.moments[period - 1] for period in periods):
        if moment.day == day or (isinstance(moment.day, int) and not clock.has_several_days):
            labels.append(moment.time_text)
        elif isinstance(moment.day, int):
            labels.append(f"{moment.time_text}\n{moment.day_text}")
        else:
            labels.append(f"{moment.time_text}\n{moment.day.day} {moment.day:%b}")
        day = moment.day
    return labels
