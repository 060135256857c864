"""From a request to a checked explanation, and its saved form."""
