"""Solutions whose labels are interchangeable, such as colours and bins."""

import numpy as np

from problems.core.jit.compile import Array

_MOST_DENSE = 100  # groups; above this the table of overlaps is mostly empty


def renumbered(labels: Array) -> Array:
    """The same groups, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def partition_distances(labels: Array, others: Array) -> Array:
    """The least share of the objects that must change their group (Weinberg and Talbi, 2004)."""
    own = renumbered(labels)
    return np.array([1 - _agreement(own, renumbered(other)) / len(own) for other in others])


def _agreement(first: Array, second: Array) -> int:
    """How many objects keep their group when the groups of the two partitions are matched in the best way."""
    from scipy import optimize, sparse

    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    if max(rows, columns) <= _MOST_DENSE:
        overlaps = np.bincount(first * columns + second, minlength=rows * columns).reshape(rows, columns)
        return int(overlaps[optimize.linear_sum_assignment(overlaps, maximize=True)].sum())
    # The sparse solver needs a partner for every row, and no weight of 0. So each row gets a dummy column, and 1 is
    # added to all weights.
    pairs, counts = np.unique(first * columns + second, return_counts=True)
    places = np.append(pairs // columns, np.arange(rows)), np.append(pairs % columns, columns + np.arange(rows))
    table = sparse.csr_array((np.append(counts + 1.0, np.ones(rows)), tuple(each.astype(np.int32) for each in places)))
    return int(table[sparse.csgraph.min_weight_full_bipartite_matching(table, maximize=True)].sum()) - rows
