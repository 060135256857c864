"""A released import path."""

from cflib.workers.pool import replies, workers

__all__ = ["replies", "workers"]
