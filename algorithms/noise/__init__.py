"""Searching a noisy fitness."""
