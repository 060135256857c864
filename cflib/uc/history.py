"""A released import path."""

from cflib.markets.uc.history import sample_profiles

__all__ = ["sample_profiles"]
