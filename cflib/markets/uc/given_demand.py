"""A fleet under a demand in any form that users give."""

from __future__ import annotations

import os
from collections.abc import Mapping

import pandas as pd

from cflib.files.sources import series_columns
from cflib.files.tables.dates import moment_of
from cflib.files.tables.demand import with_table
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.stamps import is_stamped
from cflib.types import Given


def under_demand(fleet: Fleet, demand: Given) -> Fleet:
    if isinstance(demand, Mapping) and any(moment_of(str(key)) for key in demand):
        demand = pd.Series(demand, dtype=object)
    return with_table(fleet, demand, series_columns(fleet)) if _is_table(demand) else fleet.with_demand(demand)


def _is_table(demand: Given) -> bool:
    """Whether a demand needs reading. A fleet itself takes a Series by period or with a time index."""
    if isinstance(demand, pd.Series):
        return not is_stamped(demand) and (demand.index.nlevels > 1 or not pd.api.types.is_numeric_dtype(demand.index))
    if isinstance(demand, pd.DataFrame):
        return set(demand.columns) != {"mw", "reserve_mw"} or _is_table(demand["mw"])
    return isinstance(demand, str | os.PathLike)
