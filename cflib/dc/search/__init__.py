"""The machinery of the exact searches: the market in shift-factor form, and compiled simplex steps on it."""
