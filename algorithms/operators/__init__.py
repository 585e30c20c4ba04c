"""Selection, crossover and mutation, by search space."""
