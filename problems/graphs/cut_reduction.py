"""Exact elimination of the nodes of a cut that have at most three neighbours.

What such a node adds on its better side depends on its neighbours alone, and equals a cut of new edges between them,
up to a constant. This is the star-triangle transformation.
"""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array

_DEGREE = 3
_WORTHWHILE = 0.004  # the least share of the edges' number that a round must eliminate in nodes


def eliminate(size: int, ends: Array, weights: Array) -> tuple[Array, Array, Callable[[Array], Array]]:
    """`ends` has a column for each edge.

    Returns the edges and weights that remain, and a function that puts the eliminated nodes on their better sides.
    """
    rounds: list[tuple[Array, Array, Array]] = []
    order = np.random.default_rng(0).random(size)
    while True:
        ends, weights = _summed(size, ends, weights)
        degrees = np.bincount(ends.ravel(), minlength=size)
        # Of two neighbours only one may go in a round.
        chosen, rank = (degrees > 0) & (degrees <= _DEGREE), degrees + order
        chosen[np.where(rank[ends[0]] > rank[ends[1]], *ends)] = False
        if chosen.sum() <= _WORTHWHILE * len(weights):
            break
        nodes, others, own = _stars(np.flatnonzero(chosen), degrees, ends, weights)
        rounds.append((nodes, others, own))
        stays = ~chosen[ends].any(axis=0)
        ends = np.hstack((ends[:, stays], [others.ravel(), np.roll(others, 1, axis=0).ravel()]))
        weights = np.append(weights[stays], _triangles(own))

    def complete(sides: Array) -> Array:
        for nodes, others, own in reversed(rounds):
            sides[nodes] = (own * (1 - 2 * sides[others])).sum(axis=0) > 0
        return sides

    return ends, weights, complete


def _summed(size: int, ends: Array, weights: Array) -> tuple[Array, Array]:
    """Without parallel edges, and without those that weigh nothing but for rounding."""
    keys, rows = np.unique(ends.min(axis=0).astype(np.int64) * size + ends.max(axis=0), return_inverse=True)
    totals = np.bincount(rows, weights, len(keys))
    kept = np.abs(totals) > 1e-14 * np.bincount(rows, np.abs(weights), len(keys))
    return np.array(np.divmod(keys[kept], size)), totals[kept].astype(float)


def _stars(nodes: Array, degrees: Array, ends: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The nodes, and in a column for each its neighbours and their edges' weights, which are padded with 0."""
    entries = np.flatnonzero(np.isin(ends.ravel(), nodes, kind="table"))
    entries = entries[np.argsort(ends.ravel()[entries], kind="stable")]
    columns = np.repeat(np.arange(len(nodes)), degrees[nodes])
    rows = np.arange(len(entries)) - np.searchsorted(columns, columns)
    others, own = np.zeros((_DEGREE, len(nodes)), np.int64), np.zeros((_DEGREE, len(nodes)))
    others[rows, columns], own[rows, columns] = ends[::-1].ravel()[entries], weights[entries % len(weights)]
    return nodes, others, own


def _triangles(star: Array) -> Array:
    """Row i is the weight of the new edge between neighbours i and i - 1."""
    a, b, c = star, np.roll(star, 1, axis=0), np.roll(star, 2, axis=0)
    weights = (np.abs(a - b + c) + np.abs(a - b - c) - np.abs(a + b + c) - np.abs(a + b - c)) / 4
    return np.where((a == 0) | (b == 0), 0, weights)
