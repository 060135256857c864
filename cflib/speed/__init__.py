"""The speed benchmark: cflib's methods beside their peers, on the same questions in one run."""
