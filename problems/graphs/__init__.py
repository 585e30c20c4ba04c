"""Cuts, colourings, registers and constraint networks."""
