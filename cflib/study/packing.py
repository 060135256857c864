"""A released import path."""

from cflib.workers.packing import call_of

__all__ = ["call_of"]
