"""Lists of lists, as two flat arrays."""

import numpy as np

from problems.core.jit.compile import Array


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Groups entries by their keys, which are below `count`.

    Returns `starts` and `order`, such that `order[starts[k] : starts[k + 1]]` are the entries with key k.
    """
    return np.append(0, np.bincount(keys, minlength=count).cumsum()), np.argsort(keys, kind="stable")
