"""A user's own fitness function as a problem."""
