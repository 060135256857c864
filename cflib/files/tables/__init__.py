"""Tables as CSV or xlsx: units, demands and histories."""
