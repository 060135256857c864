"""The unit-commitment market. `cflib.problem.market_package` lists what it offers."""

from __future__ import annotations

import importlib
from typing import Any

from cflib.problem import Method

_DEMAND = frozenset({"demand", "strict", "keep_total", "proposition1"})  # the power balance implies Proposition 1
_BIDS = frozenset({"bids", "several bids", "joint bids"})
_TOLERANCE = 0.0125  # the default margin of 0.01 MW, and the gap at which the search stops

METHODS = {
    "anytime": Method("cflib.uc.anytime:anytime", True, _DEMAND | _BIDS, tolerance=_TOLERANCE),
    "decomp": Method("cflib.uc.decomp:decomp", True, _DEMAND, tolerance=_TOLERANCE),
    "decomp+cut": Method("cflib.uc.decomp:decomp_cut", False, _DEMAND, needs_history=True),
    "knn": Method("cflib.uc.knn:knn", False, _DEMAND - {"keep_total"}, needs_history=True),
}

# Reading a fleet from a file imports this package, and should not wait for solvers or for matplotlib.
_MODULES = {
    "solve": "market",
    "resolve": "checker",
    "check": "checker",
    "HISTORY_SIZE": "history",
    "sample_history": "history",
    "record_history": "history",
    "why_impossible": "conflicts",
    "describe": "text",
    "plot": "plot_day",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
