"""Differences between permutations, after chapter 2 of Onwubolu and Davendra (eds.), 2009.

The book defines the two differences and leaves their use open. The uses here are ours.
"""

import numpy as np

from problems.core.jit.compile import Array


def position_difference(one: Array, other: Array) -> Array:
    """Returns the permutation matrix P that maps `one` to `other`, as the column of the 1 in each row."""
    return np.argsort(one)[other]


def add_positions(base: Array, one: Array, other: Array, weight: float, generator: np.random.Generator) -> Array:
    """Permutes `base` by a scaled-down difference of `one` and `other`.

    To scale the matrix down, each 1 off its diagonal is swapped onto the diagonal with probability 1 - weight.
    """
    columns = position_difference(one, other)
    rows = np.argsort(columns)
    for column in np.flatnonzero((rows != np.arange(len(base))) & (generator.random(len(base)) > weight)):
        row, displaced = rows[column], columns[column]
        columns[row], columns[column], rows[displaced], rows[column] = displaced, column, row, column
    return base[columns]


def edge_difference(one: Array, other: Array) -> Array:
    """The edges that only one of two tours has: the exclusive or of their adjacency matrices."""
    size, ends = len(one), [(tour, np.roll(tour, 1)) for tour in (one, other)]
    edges = np.setxor1d(*(np.minimum(*pair) * size + np.maximum(*pair) for pair in ends))
    return np.column_stack(np.divmod(edges, size))


def add_edges(base: Array, one: Array, other: Array, weight: float, generator: np.random.Generator) -> Array:
    """Brings edges of the difference into `base` by 2-opt moves: one, then each further with probability `weight`."""
    mutant = base.copy()
    for edge in generator.permutation(edge_difference(one, other))[: generator.geometric(1 - min(weight, 0.99))]:
        first, last = np.flatnonzero(np.isin(mutant, edge)) + (np.array([1, 1]) if generator.random() < 0.5 else 0)
        mutant[first:last] = mutant[first:last][::-1]
    return mutant
