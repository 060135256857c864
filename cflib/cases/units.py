"""A released import path."""

from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

__all__ = ["ProfiledUnit", "ThermalUnit"]
