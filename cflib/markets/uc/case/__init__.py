"""A fleet as plain data."""
