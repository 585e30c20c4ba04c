"""The TSP whose costs change (Melo, Pereira and Costa, 2013). Each period is a problem of its own."""

import numpy as np

from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.routing.distances import Distances, tabulated

_MOST_NODES = 5000
_LONGEST_DELAY = 1.0  # as a share of an edge's length


def congested(distances: Distances, share: float, period: int) -> Array:
    """The distance matrix with delays on a share of the edges. The period is the seed that chooses them."""
    if (size := distances.size) > _MOST_NODES:
        raise InputError(f"traffic: allowed with at most {_MOST_NODES:,} nodes")
    generator, matrix = np.random.default_rng(period), tabulated(distances).values.reshape(size, size)
    delays = np.triu((generator.random((size, size)) < share) * generator.uniform(0, _LONGEST_DELAY, (size, size)))
    slowed = matrix * (1 + delays + delays.T)
    return slowed.round() if (matrix == matrix.round()).all() else slowed
