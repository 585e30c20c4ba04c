"""The search algorithms that run on one island.

This package is private to `islands`. It imports only `problems.core`, and never refers to a particular problem.
"""
