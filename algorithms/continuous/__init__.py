"""Algorithms for real variables, other than CMA-ES and differential evolution."""
