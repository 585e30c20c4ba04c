"""`minimize`, with the arguments and the result of SciPy's `differential_evolution`."""
