"""Comparing configurations over many runs."""
