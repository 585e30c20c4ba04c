"""Searching for a front of several objectives."""
