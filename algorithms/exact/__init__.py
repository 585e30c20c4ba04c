"""Searches that can prove a solution optimal."""
