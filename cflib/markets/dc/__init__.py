"""The DC optimal power flow."""
