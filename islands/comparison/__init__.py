"""Repeating runs of several configurations, and testing which is better."""
