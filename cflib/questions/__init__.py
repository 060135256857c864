"""What a user asks, and which inputs may change."""
