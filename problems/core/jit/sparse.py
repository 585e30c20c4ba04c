"""Lists of lists, as two flat arrays."""

import numpy as np

from problems.core.jit.compile import Array


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Where each key's entries start, with the end last, and the order that sorts the entries by key."""
    return np.append(0, np.bincount(keys, minlength=count).cumsum()), np.argsort(keys, kind="stable")
