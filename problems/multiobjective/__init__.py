"""Test problems with several objectives."""
