"""A released import path."""

from cflib.cases.fleet import Fleet
from cflib.cases.units import ProfiledUnit, ThermalUnit

__all__ = ["Fleet", "ProfiledUnit", "ThermalUnit"]
