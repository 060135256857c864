"""The equations of the markets, and their solutions in the case's terms."""
