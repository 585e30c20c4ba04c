"""The contract of a noisy fitness: each row of scores arrives with a seed in it, which decides that call's noise."""

import numpy as np

from problems.core.jit.compile import Array, inline
from problems.core.scores import VIOLATION

SEED = VIOLATION  # the column that brings it
SEEDS = 1 << 53  # a float holds them exactly


@inline
def seed_at(scores: Array, row: int) -> np.uint64:
    return np.uint64(scores[row, SEED])
