"""The generalised TSP."""
