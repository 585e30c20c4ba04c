"""Neighbour lists: for each node, the few others that a good tour is likely to visit next to it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from problems.core.jit.compile import Array, inline, kernel
from problems.routing.distances import EXPLICIT, GEOGRAPHIC, Distances, measure

# With coordinates, a list includes this many nodes from each quadrant around its node. Otherwise a node at the border
# of a cluster would have no neighbour in the next cluster.
_PER_QUADRANT = 2
_ROWS = 32  # of a matrix at a time, so that they stay in the cache


class Neighbours(NamedTuple):
    nodes: Array  # a row of neighbours per node, nearest first
    lengths: Array  # the distance to each of them


def find_neighbours(distances: Distances, count: int) -> Neighbours:
    size = distances.size
    count = min(count, size - 1)
    if distances.metric == EXPLICIT:
        nodes = _from_matrix(distances.values.reshape(size, size), count)
    else:
        nodes = _from_points(distances, count)
    ends = np.arange(distances.tied)
    missing = ends[(nodes[ends] != (ends ^ 1)[:, None]).all(axis=1)]
    nodes[missing, -1:] = (missing ^ 1)[:, None]  # the other end of a fixed path is the nearest node of all
    lengths = np.empty(nodes.shape)
    measure(distances, nodes, lengths)
    order = np.argsort(lengths, axis=1, kind="stable")
    return Neighbours(np.take_along_axis(nodes, order, 1), np.take_along_axis(lengths, order, 1))


def _from_matrix(matrix: Array, count: int) -> Array:
    """Each round of dividing waits for this, and NumPy sorts values many times sooner than their indices.

    So the last bits of each length give way to its node. Nodes count from the row's own, so that ties do not send all
    nodes to the same few.
    """
    size = len(matrix)
    nodes, last_bits = np.empty((size, count), np.int32), 2 ** size.bit_length() - 1
    offsets = sliding_window_view(np.tile(np.arange(size), 2), size)[:0:-1]
    for first in range(0, size if count else 0, _ROWS):
        rows = slice(first, first + _ROWS)
        keys = (matrix[rows].view(np.int64) & ~last_bits | offsets[rows]).view(float)
        np.fill_diagonal(keys[:, first:], np.inf)
        keys.partition(count - 1)
        nodes[rows] = np.sort(keys[:, :count]).view(np.int64) & last_bits
    return (nodes + np.arange(size, dtype=np.int32)[:, None]) % size


def _from_points(distances: Distances, count: int) -> Array:
    points = distances.values.reshape(-1, 3)
    if distances.metric == GEOGRAPHIC:
        latitude, longitude = points[:, 0], points[:, 1]
        ring = np.cos(latitude)
        points = np.column_stack((ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)))
    points = points[:, np.argsort(-points.std(axis=0), kind="stable")]  # the widest axis first
    order = np.argsort(points[:, 0], kind="stable").astype(np.int32)
    found = np.empty((len(points), count), np.int32)
    lists = (5, max(count, _PER_QUADRANT))
    _sweep(np.ascontiguousarray(points[order]), found, np.empty(lists, np.int32), np.empty(lists))
    nodes = np.empty_like(found)
    nodes[order] = order[found]
    return nodes


@kernel
def _sweep(points: Array, found: Array, nearest: Array, squares: Array) -> None:
    """Fills `found` with the neighbours of points that are sorted by x.

    It scans left and right from each point, until the gap in x alone rules out anything nearer. Rows 0 to 3 of
    `nearest` collect the nearest points in each quadrant, and row 4 the nearest overall, which fill up the rest of the
    list. `squares` holds their squared distances.
    """
    size, count = found.shape
    reach = 100 + int(10 * math.sqrt(size))  # bounds the search of a quadrant that may be empty
    for node in range(size if count else 0):
        squares[:] = math.inf
        for side in range(2):
            for offset in range(1, size - node if side else node + 1):
                other = node + offset if side else node - offset
                x, y = points[other, 0] - points[node, 0], points[other, 1] - points[node, 1]
                farthest = max(squares[2 * side, _PER_QUADRANT - 1], squares[2 * side + 1, _PER_QUADRANT - 1])
                if x * x >= squares[4, count - 1] and (offset > reach or x * x >= farthest):
                    break
                square = x * x + y * y + (points[other, 2] - points[node, 2]) ** 2
                quadrant = 2 * side + (y > 0)
                _insert_if_nearer(nearest[quadrant], squares[quadrant], _PER_QUADRANT, other, square)
                _insert_if_nearer(nearest[4], squares[4], count, other, square)
        filled = 0
        for row in range(5):
            for rank in range(count if row == 4 else _PER_QUADRANT):
                is_new = filled < count and squares[row, rank] < math.inf
                for column in range(filled):
                    is_new = is_new and found[node, column] != nearest[row, rank]
                if is_new:
                    found[node, filled] = nearest[row, rank]
                    filled += 1


@inline
def _insert_if_nearer(nodes: Array, squares: Array, count: int, node: int, square: float) -> None:
    """Inserts a node into a list of `count` that is sorted by squared distance, if it is nearer than the last."""
    place = count - 1
    if square < squares[place]:
        while place > 0 and square < squares[place - 1]:
            nodes[place], squares[place] = nodes[place - 1], squares[place - 1]
            place -= 1
        nodes[place], squares[place] = node, square
