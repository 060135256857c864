"""A released import path."""

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

__all__ = ["Fleet", "ProfiledUnit", "ThermalUnit"]
