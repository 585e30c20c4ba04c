"""QAP instances in the six classes of Stützle and Fernandes (2004), and the flow dominance and sparsity of one."""

import math

import numpy as np

from problems.core.jit.compile import Array

DISTANCES, FLOWS = ("random", "grid"), ("random", "structured", "structured-plus")
# A flow is (A x)^B for a uniform x from 0 to 1. These are the choices of A and B.
SPREADS = {"100,1": (100, 1), "10,2": (10, 2), "3.5,3": (3.5, 3), "2,7": (2, 7)}
_LARGEST_CLUSTER, _CLUSTER_SIDE = 10, 20
_STRAY = 0.05  # the chance that a distant pair has a flow all the same


def flow_dominance(matrix: Array) -> float:
    """The standard deviation of the entries, in percent of their mean absolute value."""
    return float(100 * matrix.std() / (np.abs(matrix).mean() or 1))


def sparsity(matrix: Array) -> float:
    return float((matrix == 0).mean())


def _between(points: Array, norm: int) -> Array:
    return np.linalg.norm(points[:, None] - points, norm, axis=2)


def make_distances(kind: str, size: int, generator: np.random.Generator) -> Array:
    """Manhattan distances on a grid, or else Euclidean distances between clustered random points."""
    if kind == "grid":
        return _between(np.column_stack(np.divmod(np.arange(size), math.isqrt(size - 1) + 1)), 1)
    centres = np.repeat(generator.uniform(0, 300, (size, 2)), generator.integers(1, _LARGEST_CLUSTER + 1, size), axis=0)
    return _between(centres[:size] + generator.uniform(-0.5, 0.5, (size, 2)) * _CLUSTER_SIDE, 2).round()


def make_flows(kind: str, size: int, zeros: float, spread: str, generator: np.random.Generator) -> Array:
    """About the share `zeros` of the pairs gets no flow.

    They are random pairs or, in the structured kinds, those that lie farthest apart among random points.
    """
    (factor, power), apart = SPREADS[spread], generator.random((size, size))
    if kind != "random":
        apart = _between(generator.uniform(0, 100, (size, 2)), 2)
    flowing = apart <= np.quantile(apart, 1 - zeros)
    if kind == "structured-plus":
        flowing |= generator.random((size, size)) < _STRAY
    np.fill_diagonal(flowing, False)
    return flowing * np.maximum(1, np.floor((factor * generator.random((size, size))) ** power))
