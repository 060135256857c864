"""The unit-commitment market and its methods."""
