"""Routing problems: the travelling salesman problem, its generalised form, and vehicle routing."""
