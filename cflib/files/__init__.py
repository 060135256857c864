"""Reading what users bring: named cases, grids, fleets and tables."""
