"""A released import path."""

from cflib.markets.power.parser import as_question

__all__ = ["as_question"]
