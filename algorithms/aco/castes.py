"""Two castes of ants with different greed, and the rules for changing caste (Melo, Pereira and Costa, 2013)."""

import numpy as np

from problems.core.jit.compile import Array

RULES = ("none", "const", "jump", "super-jump", "greedy-jump")


def regroup(rule: str, first_size: int, ranks: Array, generator: np.random.Generator) -> int:
    """Returns the new size of the first caste, which is the first `first_size` ants. `ranks` is 0 for the best ant.

    Two ants compete, and the winner's caste takes over one ant from the other, which always keeps at least one. Under
    "greedy-jump" they are the best of each caste, and under "super-jump" a random one of each. Under "jump" they are
    any two, and nothing changes if they share a caste or the loser's has no more than a fifth of the ants.
    """
    sizes = first_size, len(ranks) - first_size
    if rule == "const" or min(sizes) == 0:
        return first_size
    if rule == "greedy-jump":
        one, other = ranks[:first_size].argmin(), first_size + ranks[first_size:].argmin()
    elif rule == "super-jump":
        one, other = generator.integers(first_size), generator.integers(first_size, len(ranks))
    else:
        one, other = np.sort(generator.choice(len(ranks), 2, replace=False))
    first_wins = bool(ranks[one] < ranks[other])
    is_spared = sizes[first_wins] < 2 or (rule == "jump" and sizes[first_wins] <= 0.2 * len(ranks))
    if is_spared or not one < first_size <= other:
        return first_size
    return first_size + (1 if first_wins else -1)
