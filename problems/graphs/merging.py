"""A colouring as an order of the nodes, with the binary merge decoder of Juhos, Tóth and van Hemert (2004)."""

from typing import NamedTuple

import numpy as np

from problems.core.errors import InputError
from problems.core.jit.bits import count_ones
from problems.core.jit.compile import Array, implements, kernel, routine
from problems.core.jit.random import below
from problems.core.moves.sequences import swap
from problems.core.scores import SPENT, Score, score_solution

_MOST_NODES = 20_000


class Merges(NamedTuple):
    adjacent: Array  # the adjacency matrix, with each row packed into 64-bit words
    rows: Array  # per colour, a bit for each node that is adjacent to a node of that colour
    colours: Array  # the colouring that was decoded last


def new_merges(size: int, edges: Array, most_colours: int) -> Merges:
    if size > _MOST_NODES:
        raise InputError(f"there are {size:,} nodes; allowed with encoding=order: at most {_MOST_NODES:,}")
    adjacent = np.zeros((size, size // 64 + 1), np.int64)
    for nodes, others in (edges.T, edges.T[::-1]):
        np.bitwise_or.at(adjacent, (nodes, others >> 6), 1 << (others & 63))
    return Merges(adjacent, np.zeros((most_colours, adjacent.shape[1]), np.int64), np.zeros(size, np.int64))


@routine
def _merge(merges: Merges, order: Array) -> int:
    """Gives each node in turn the first colour that none of its neighbours has. Returns the number of colours."""
    used, rows = 0, merges.rows
    for node in order:
        colour = 0
        while colour < used and rows[colour, node >> 6] >> (node & 63) & 1:
            colour += 1
        if colour == used:
            rows[colour] = 0
            used += 1
        for word in range(rows.shape[1]):
            rows[colour, word] |= merges.adjacent[node, word]
        merges.colours[node] = colour
    return used


@implements(score_solution, Merges)
def score_order(merges: Merges, order: Array) -> Score:
    """Among colourings with equally many colours, prefers the one whose colours are blocked for fewer nodes."""
    used, blocked = _merge(merges, order), 0
    for colour in range(used):
        for word in merges.rows[colour]:
            blocked += count_ones(word)
    return 0.0, used - 1 + (blocked + 1) / (used * len(order) + 1)


@kernel
def decode(merges: Merges, order: Array) -> None:
    _merge(merges, order)


@kernel
def guided_swap(merges: Merges, meter: Array, order: Array, random: Array) -> None:
    """Swaps a random node of the highest colour with a random node earlier in the order."""
    last, place, count = _merge(merges, order) - 1, 0, 0
    for index in range(len(order)):
        if merges.colours[order[index]] == last:
            count += 1
            place = index if below(random, count) == 0 else place
    swap(order, place, below(random, place))
    meter[SPENT] += 1
