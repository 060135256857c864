"""The master problem, the rival schedules and the state that `decomp` and `anytime` share."""
