"""The searches for the nearest change. They see a parametric program, never a case."""
