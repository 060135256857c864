"""A table of PyPSA's names over the model that PyPSA itself builds."""
