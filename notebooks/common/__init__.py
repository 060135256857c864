"""The code that several notebooks share. What only one of them uses is in that notebook."""
