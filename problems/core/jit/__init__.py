"""Compiling with numba, and the building blocks of kernels."""
