"""Shortcuts for a market with one balance an hour and one bid a unit. `CopperPlate.if_plain` tests for that."""
