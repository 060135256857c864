"""The parametric program that every market compiles to, and the solvers."""
