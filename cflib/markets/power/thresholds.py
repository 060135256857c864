"""The step beyond a threshold, which a question leaves out."""

from __future__ import annotations

import math

_STEP = 0.01  # in working units: well clear of the solvers' tolerances


def step(scale: float) -> float:
    """What 'more than' adds, as a power of ten in the case's own MW or $/MWh."""
    return 10.0 ** round(math.log10(_STEP / scale))


def tidy(level: float) -> float:
    """Without the rounding errors of a sum."""
    return float(f"{level:.13g}")
