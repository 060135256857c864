"""A released import path."""

from cflib.markets.uc.case.example import example_fleet

__all__ = ["example_fleet"]
