"""`outward`: a search on the sparse program, for those without integers that are too large for `regions`."""
