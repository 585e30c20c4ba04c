"""Non-dominated sorting and crowding distance (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import math

import numpy as np

from problems.core.jit.compile import Array, inline, kernel
from problems.core.scores import VIOLATION


def pareto_ranking(scores: Array) -> Array:
    """Row numbers from best to worst: by violation, then by front, then the least crowded first.

    Each duplicate of a score goes one front behind the previous one, so that copies do not fill a population.
    """
    orders, links = np.argsort(scores.T[1:], kind="stable"), np.empty((3, len(scores)), np.int64)
    fronts, crowding = np.empty(len(scores), np.int64), np.zeros(len(scores))
    _assign_fronts(scores, np.lexsort(scores.T[::-1]), links, fronts)
    _crowding_distances(scores, np.ascontiguousarray(orders), fronts, links, crowding)
    return np.lexsort((-crowding, fronts))


@inline
def _weakly_dominates(scores: Array, first: int, second: int) -> bool:
    dominates = True
    for column in range(2, scores.shape[1]):  # the order of the rows has settled the first objective
        dominates &= scores[first, column] <= scores[second, column]
    return dominates


@kernel
def _assign_fronts(scores: Array, order: Array, links: Array, fronts: Array) -> None:
    """Finds each row's front by binary search over the fronts (Zhang, Tian, Cheng and Jin, 2015).

    `order` is lexicographic, so no row is dominated by a later one. `links` is workspace.
    """
    # Each front is a linked list: `latest` has its last row, and `before` has each row's predecessor.
    latest, before = links[0], links[1]
    first = count = 0
    for place in range(len(order)):
        row = order[place]
        if place and scores[row, VIOLATION] != scores[order[place - 1], VIOLATION]:
            first = count
        low, high = first, count
        while low < high:
            middle = (low + high) // 2
            other = latest[middle]
            while other >= 0 and not _weakly_dominates(scores, other, row):
                other = before[other] if scores.shape[1] > 3 else -1  # with two objectives, the last row decides
            low, high = (middle + 1, high) if other >= 0 else (low, middle)
        before[row] = latest[low] if low < count else -1
        latest[low], fronts[row], count = row, low, max(count, low + 1)


@kernel
def _crowding_distances(scores: Array, orders: Array, fronts: Array, links: Array, crowding: Array) -> None:
    """Adds up each row's crowding distance within its front. `orders` has the rows sorted by each objective."""
    latest, lowest, highest = links[0], links[1], links[2]  # for each front: the row seen last, and its two ends
    for objective in range(len(orders)):
        column, latest[:] = 1 + objective, -1
        for row in orders[objective]:
            highest[fronts[row]] = row
        for row in orders[objective]:
            front, before = fronts[row], latest[fronts[row]]
            latest[front] = row
            if before < 0:
                lowest[front], crowding[row] = row, math.inf
                continue
            span = scores[highest[front], column] - scores[lowest[front], column]
            gap = (scores[row, column] - scores[before, column]) / span if 0 < span < math.inf else 0.0
            crowding[before] += gap
            crowding[row] = math.inf if row == highest[front] else crowding[row] + gap
