"""Counterfactual explanations for DC optimal power flow and unit commitment.

The names in `__all__` are the public interface. They load on first use, which keeps `cflib --help` quick.
"""

import importlib

# Under `python -m cflib` this runs with the current folder on the path, so it loads no module, not even typing.
TYPE_CHECKING = False

if TYPE_CHECKING:
    from typing import Any

    from cflib.api import check, explain, load, solve, solve_history, why
    from cflib.errors import CflibError
    from cflib.markets.dc.grid import Grid
    from cflib.markets.power.conditions import Commitment, Flow, Output, Price
    from cflib.markets.uc.case.fleet import Fleet
    from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
    from cflib.report.answer import Answer
    from cflib.skipping.report import skips

__all__ = [
    "Answer",
    "CflibError",
    "Commitment",
    "Fleet",
    "Flow",
    "Grid",
    "Output",
    "Price",
    "ProfiledUnit",
    "ThermalUnit",
    "check",
    "explain",
    "load",
    "skips",
    "solve",
    "solve_history",
    "why",
]

_HOMES = {  # of the names that are not in api
    "Answer": "report.answer",
    "CflibError": "errors",
    "Grid": "markets.dc.grid",
    "Fleet": "markets.uc.case.fleet",
    "skips": "skipping.report",
    **dict.fromkeys(("ProfiledUnit", "ThermalUnit"), "markets.uc.case.units"),
    **dict.fromkeys(("Commitment", "Flow", "Output", "Price"), "markets.power.conditions"),
}


def __getattr__(name: str) -> "Any":
    if name not in __all__:
        raise AttributeError(f"module 'cflib' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cflib.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
