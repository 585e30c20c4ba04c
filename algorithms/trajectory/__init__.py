"""Searches that move one solution: descent, tabu search, annealing, iterated local search."""
