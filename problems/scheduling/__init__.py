"""Scheduling problems: the permutation flow shop and the job shop."""
