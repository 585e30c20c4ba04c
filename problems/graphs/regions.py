"""Regions of a graph that hang together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from problems.core.jit.compile import Array
from problems.core.parts import bisect


def graph_regions(ends: Array, size: int, count: int, generator: np.random.Generator) -> Array:
    """Halves sets of nodes in the order of a breadth-first search. `ends` has a column for each edge."""
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (size, size)).tocsr()

    def position(nodes: Array) -> Array:
        reached = breadth_first_order(graph[nodes][:, nodes], generator.integers(len(nodes)), False, False)
        places = np.full(len(nodes), len(nodes))
        places[reached] = np.arange(len(reached))
        return places

    return bisect(np.ones(size), count, position, generator)
