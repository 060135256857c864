"""What the centre asks of a market."""
