"""A released import path."""

from cflib.protocol.history import History

__all__ = ["History"]
