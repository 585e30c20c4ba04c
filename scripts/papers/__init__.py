"""Each paper's experiment, run again with its recipe."""
