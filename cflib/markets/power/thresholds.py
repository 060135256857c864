"""The numbers that a question leaves out: the step beyond a threshold, a line's limits, a unit's maximum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from cflib.errors import CflibError
from cflib.markets.dc.grid import Branch, Grid

_STEP = 0.01  # in working units: well clear of the solvers' tolerances


def step(scale: float) -> float:
    """What 'more than' adds, as a power of ten in the case's own MW or $/MWh."""
    return 10.0 ** round(math.log10(_STEP / scale))


def tidy(level: float) -> float:
    """Without the rounding errors of a sum."""
    return float(f"{level:.13g}")


def flow_limits(grid: Grid, start: str, end: str, watched: Sequence[str]) -> tuple[float, float]:
    """The least and the most total flow from one bus to another at which the watched branches keep their ratings.

    Parallel branches share one angle difference, so the first to fill stops the total short of the ratings' sum.
    """
    joining = [(line, way) for line, way in zip(grid.lines, grid.directions(start, end), strict=True) if way]
    branches = [(line, way * line.shift_radians) for line, way in joining if isinstance(line, Branch)]
    total = sum(branch.mw_per_radian for branch, _ in branches)
    if len(branches) < len(joining) or not total:
        raise CflibError(f"The flow from bus {start} to bus {end} is not set by their angles alone: name a flow in MW.")
    offset = sum(branch.mw_per_radian * shift for branch, shift in branches)
    ranges = [
        (total * shift - offset, branch.rating_mw * abs(total / branch.mw_per_radian))
        for branch, shift in branches
        if branch.name in watched and branch.mw_per_radian and branch.rating_mw < math.inf
    ]
    if not ranges:
        raise CflibError(f"Line {watched[0]} has no rating, so it is never congested.")
    return max(middle - reach for middle, reach in ranges), min(middle + reach for middle, reach in ranges)


def maximum(unit: Any, hour: int) -> float:
    """In a fleet, a profile or a cost curve may set it by hour."""
    return float(unit.limits(hour - 1)[1] if hasattr(unit, "limits") else unit.max_mw)
