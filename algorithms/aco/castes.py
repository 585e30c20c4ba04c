"""Two castes of ants that differ in greed, and the rules by which ants change caste (Melo, Pereira and Costa, 2013)."""

import numpy as np

from problems.core.jit.compile import Array

RULES = ("none", "const", "jump", "super-jump", "greedy-jump")


def regroup(rule: str, first: int, ranks: Array, generator: np.random.Generator) -> int:
    """The new size of the first caste, whose ants are the leading ones. `ranks` has 0 for the best ant."""
    sizes = first, len(ranks) - first
    if rule == "const" or min(sizes) == 0:
        return first
    if rule == "greedy-jump":
        one, other = ranks[:first].argmin(), first + ranks[first:].argmin()
    elif rule == "super-jump":
        one, other = generator.integers(first), generator.integers(first, len(ranks))
    else:
        one, other = np.sort(generator.choice(len(ranks), 2, replace=False))
    first_wins = bool(ranks[one] < ranks[other])
    if not one < first <= other or sizes[first_wins] < 2 or (rule == "jump" and sizes[first_wins] <= 0.2 * len(ranks)):
        return first
    return first + (1 if first_wins else -1)
