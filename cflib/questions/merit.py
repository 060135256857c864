"""A released import path."""

from cflib.markets.power.merit import skipped

__all__ = ["skipped"]
