"""Exact search over the critical regions of a parametric linear program."""
