"""The sentences and figures of a fleet."""
