"""A user's own model as a market: a Pyomo model, an LP or MPS file, or a PyPSA network."""
