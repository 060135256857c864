"""The unit commitment."""
