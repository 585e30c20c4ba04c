"""How a noisy fitness gets its seeds: the caller writes one into each row of scores, which the fitness overwrites."""

import numpy as np

from problems.core.jit.compile import Array, inline
from problems.core.scores import VIOLATION

SEED = VIOLATION  # the column of the scores that holds the seed
SEEDS = 1 << 53  # seeds are below this, so that a float holds them exactly


@inline
def seed_at(scores: Array, row: int) -> np.uint64:
    return np.uint64(scores[row, SEED])
