"""A released import path."""

from cflib.cases.fleet import Fleet, ProfiledUnit, ThermalUnit

__all__ = ["Fleet", "ProfiledUnit", "ThermalUnit"]
