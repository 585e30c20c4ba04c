"""Bins, knapsacks, covers and auctions."""
