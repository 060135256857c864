"""How a fleet is run: every decision of its market, as plain data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cflib.types import Floats


@dataclass(frozen=True, eq=False)
class Operation:
    """Arrays of elements x hours in MW or MWh, in the fleet's order. A part that the fleet lacks has no rows."""

    commitment: np.ndarray  # by unit
    generation: Floats
    reserve: Floats  # reserves x units x hours
    shortfall: Floats  # by reserve
    charge: Floats  # by store
    discharge: Floats
    level: Floats  # at the end of the hour
    served: Floats  # by price-sensitive load
    shed: Floats  # by bus; one row if there is no network
    overflow: Floats  # by line: how far it exceeds its limits
