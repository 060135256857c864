"""Fleets in JSON formats."""
