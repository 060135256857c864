"""Fresh solves, and a validator that works from the case's data. Nothing here uses a method."""
