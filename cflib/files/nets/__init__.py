"""pandapower nets, in memory and saved."""
