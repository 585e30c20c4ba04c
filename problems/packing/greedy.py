"""Greedy choices of items, as the first solutions of large knapsacks, auctions and set covers."""

import heapq
import itertools

import numpy as np

from problems.core.jit.compile import Array
from problems.core.jit.random import stream
from problems.packing.subsets import Matrix, Subsets, repair


def best_greedy(moves: Subsets, matrix: Matrix, covering: bool) -> Array:
    """The best of some greedy rules. The prices behind `moves.order` are rough on large instances, so it may lose."""
    size, moves = len(moves.profits), moves._replace(meter=moves.meter.copy())
    shares = np.bincount(matrix.items, matrix.weights / np.maximum(moves.limits[matrix.rows], 1), size) + 1e-100
    orders = [moves.order, *(np.argsort(-moves.profits / shares**power, kind="stable") for power in (1, 0.5))]
    found = np.zeros((len(orders), size), np.int64)
    if covering:
        found[-1] = 1 - _cover(moves)
    for row, order in enumerate(orders):
        repair(moves._replace(order=order), found[row : row + 1], stream(0))
    return found[np.argmax(found @ moves.profits)]


def _cover(moves: Subsets) -> Array:
    """Chvátal's rule: the column with the least cost for each row that it newly covers."""
    starts, rows, costs = moves.starts.tolist(), moves.rows.tolist(), moves.profits.tolist()
    covers = [rows[start:stop] for start, stop in itertools.pairwise(starts)]
    heap = sorted((costs[column] / len(own), column) for column, own in enumerate(covers) if own)
    chosen, covered = np.zeros(len(costs), np.int64), set[int]()
    while heap and len(covered) < len(moves.limits):
        column = heapq.heappop(heap)[1]
        new = [row for row in covers[column] if row not in covered]
        if len(new) == len(covers[column]):
            chosen[column] = 1
            covered.update(new)
        elif new:  # its ratio has risen, so it waits for its turn again
            covers[column] = new
            heapq.heappush(heap, (costs[column] / len(new), column))
    return chosen
