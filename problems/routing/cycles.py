"""The alternating cycles (AB-cycles) of two tours, from which edge assembly crossover builds children.

A cycle alternates between edges that only the first tour has and edges that only the second has. Replacing the former
by the latter leaves every node with two edges, but may split the tour into subtours.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, inline, routine
from problems.core.jit.random import below, uniform

BEFORE, AFTER = 0, 1  # the columns of a table of links, which holds each node's predecessor and successor


class Cycles(NamedTuple):
    nodes: Array  # the nodes of all cycles, one cycle after another; each starts with an edge of the first tour
    starts: Array  # where each cycle starts in `nodes`, followed by where the last one ends
    unused: Array  # indexed by node, tour and side: the link if no cycle has taken it yet, or else -1
    path: Array  # the alternating path being followed; a cycle is cut off whenever the path meets itself
    seen: Array  # per node, its index on the path at an even and at an odd step, or -1


def new_cycles(size: int) -> Cycles:
    return Cycles(
        nodes=np.zeros(2 * size, np.int32),
        starts=np.zeros(size + 1, np.int32),
        unused=np.zeros((size, 2, 2), np.int32),
        path=np.zeros(2 * size + 1, np.int32),
        seen=np.full((size, 2), -1, np.int32),
    )


@routine
def link_up(tour: Array, links: Array) -> None:
    previous = tour[-1]
    for node in tour:
        links[previous, AFTER], links[node, BEFORE] = node, previous
        previous = node


@routine
def find_cycles(cycles: Cycles, first: Array, second: Array, symmetric: bool, random: Array) -> int:
    """Splits the edges in which two tables of links differ into cycles, at random. Returns how many."""
    unused, path, seen, size = cycles.unused, cycles.path, cycles.seen, len(first)
    for node in range(size):
        for side in range(2):
            mine, theirs = first[node, side], second[node, side]
            shared = mine == theirs
            unused[node, 0, side] = -1 if shared or (symmetric and mine == second[node, 1 - side]) else mine
            unused[node, 1, side] = -1 if shared or (symmetric and theirs == first[node, 1 - side]) else theirs
    count, offset = 0, below(random, size)
    for turn in range(size):
        start = turn + offset if turn + offset < size else turn + offset - size
        path[0], seen[start, 0], length = start, 0, 0
        while length > 0 or unused[start, 0, AFTER] >= 0 or (symmetric and unused[start, 0, BEFORE] >= 0):
            node = _follow_edge(unused, path[length], length & 1, symmetric, random)
            length += 1
            earlier = seen[node, length & 1]
            if earlier < 0:
                path[length], seen[node, length & 1] = node, length
                continue
            path[length], filled = node, cycles.starts[count]
            for index in range(length - earlier):
                cycles.nodes[filled + index] = path[earlier + (earlier & 1) + index]
            for index in range(earlier + 1, length):
                seen[path[index], index & 1] = -1
            count += 1
            cycles.starts[count], length = filled + length - earlier, earlier
        seen[start, 0] = -1
    return count


@inline
def _follow_edge(unused: Array, node: int, tour: int, symmetric: bool, random: Array) -> int:
    """Marks an unused edge of tour 0 or 1 at `node` as used, and returns its other end.

    Directed edges are followed forwards in the first tour and backwards in the second.
    """
    side = 1 - tour
    if symmetric and (unused[node, tour, side] < 0 or (unused[node, tour, tour] >= 0 and uniform(random) < 0.5)):
        side = tour
    other = unused[node, tour, side]
    unused[node, tour, side] = unused[other, tour, 1 - side] = -1
    return other
