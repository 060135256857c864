"""The default method for programs with integer columns."""
