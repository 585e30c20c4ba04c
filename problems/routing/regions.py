"""Places along a random line, for cutting a map into regions. It needs only distances, so it serves a matrix too."""

import numpy as np

from problems.core.jit.compile import Array
from problems.routing.distances import EXPLICIT, Distances


def random_positions(distances: Distances, nodes: Array, generator: np.random.Generator) -> Array:
    if distances.metric != EXPLICIT:
        points = distances.values.reshape(-1, 3).take(nodes, axis=0)
        # The difference of two points tends to lie along the long side, and cutting across that keeps regions round.
        ends = points[generator.integers(len(points), size=2)]
        x, y, z = ends[0] - ends[1]
        return x * points[:, 0] + y * points[:, 1] + z * points[:, 2]
    first, second = nodes[generator.integers(len(nodes), size=2)]
    matrix = distances.values.reshape(distances.size, -1)
    return matrix[first, nodes] ** 2 - matrix[second, nodes] ** 2


def restricted(distances: Distances, nodes: Array) -> Distances:
    """The distances between these nodes, which are numbered anew in this order."""
    if distances.metric == EXPLICIT:
        values = distances.values.reshape(distances.size, -1)[np.ix_(nodes, nodes)]
    else:
        values = distances.values.reshape(-1, 3)[nodes]
    return Distances(distances.metric, distances.rounded, len(nodes), values.ravel())
