"""The skip report: every unit that is in merit and not dispatched, with its reason and what would change it."""
