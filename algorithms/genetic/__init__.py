"""Genetic algorithms with a pool of operators."""
