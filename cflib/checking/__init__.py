"""Fresh solves of any market, which share only its program with the methods."""
