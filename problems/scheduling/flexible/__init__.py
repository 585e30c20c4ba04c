"""Shops with a choice of machines, release times, or due times."""
