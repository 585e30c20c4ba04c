"""The loop of a run, its state, and its replay."""
