"""A local cluster, and faults to throw at it."""
