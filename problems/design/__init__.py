"""Choosing a label for each part of a design: codes, products, and sums of tables."""
