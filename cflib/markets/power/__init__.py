"""What grids and fleets share: their questions, the merit order and the power flow."""
