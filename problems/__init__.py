"""The optimisation problems. This package is private to islands, and imports neither `islands` nor `algorithms`."""
