"""The cellular genetic algorithm."""
