"""Searches for a fitness whose every call is precious. They share all trials, and fit models to them."""
