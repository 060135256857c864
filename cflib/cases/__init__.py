"""Grids and fleets as plain data."""
