"""A released import path."""

from cflib.workers.processes import Call

__all__ = ["Call"]
