"""A released import path."""

from cflib.cases.example import example_fleet

__all__ = ["example_fleet"]
