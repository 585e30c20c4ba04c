"""Crossovers that build a tour from its parents' edges."""

import math

from problems.core.jit.compile import Array, inline, routine
from problems.core.jit.random import below, uniform
from problems.core.moves.sequences import reverse

EDGE_CROSSOVERS = ("erx", "edge-3", "edge-t", "heuristic")
ERX, EDGE_3, EDGE_T, HEURISTIC = range(4)
# The rows of `work`: a value's four neighbours in the parents, whether it is taken, and how many neighbours are not.
TAKEN, LEFT, ROWS = 4, 5, 6


@routine
def list_edges(first: Array, second: Array, work: Array) -> None:
    for index in range(len(first)):
        work[0, first[index]], work[1, first[index - 1]] = first[index - 1], first[index]
        work[2, second[index]], work[3, second[index - 1]] = second[index - 1], second[index]
    for value in range(len(first)):
        work[TAKEN, value] = work[LEFT, value] = 0
        for side in range(4):
            work[LEFT, value] += _is_first_mention(work, value, side)


@inline
def _is_first_mention(work: Array, value: int, side: int) -> bool:
    fresh = True
    for earlier in range(side):
        fresh &= work[earlier, value] != work[side, value]
    return fresh


@inline
def take(work: Array, value: int) -> None:
    work[TAKEN, value] = 1
    for side in range(4):
        work[LEFT, work[side, value]] -= _is_first_mention(work, value, side)


@inline
def _parents_of(work: Array, value: int, other: int) -> int:
    """A bit for each parent that has the edge."""
    first = work[0, value] == other or work[1, value] == other
    return first + 2 * (work[2, value] == other or work[3, value] == other)


@inline
def priority(kind: int, work: Array, value: int, other: int, tabu: int) -> float:
    """For Edge-T it is Ting's (2004): `tabu` has the parents of the edge taken last."""
    parents = _parents_of(work, value, other)
    shared, repeats = 4 * (parents == 3 and kind != ERX), (parents & tabu & 1) + (parents & tabu & 2) // 2
    return float(shared + 4 - work[LEFT, other] - (repeats if kind == EDGE_T else 0))


@routine
def cross_edges(
    kind: int, parents: tuple[Array, Array], child: Array, costs: Array, work: Array, random: Array
) -> None:
    """`costs` is the matrix of edges, or empty; then a dead end leads to any free value, not to the nearest."""
    list_edges(parents[0], parents[1], work)
    child[0], tabu = parents[0][0], 0
    take(work, child[0])
    for index in range(1, len(child)):
        chosen = _follow(kind, work, child[index - 1], tabu, costs, random)
        if chosen < 0 and kind == EDGE_3 and work[LEFT, child[0]]:
            reverse(child, 0, index - 1)
            chosen = _follow(kind, work, child[index - 1], tabu, costs, random)
        if chosen < 0:
            chosen = _jump(work, child[index - 1], costs, kind >= EDGE_T and len(costs) > 0, random)
        child[index], tabu = chosen, _parents_of(work, child[index - 1], chosen)
        take(work, chosen)


@inline
def _follow(kind: int, work: Array, value: int, tabu: int, costs: Array, random: Array) -> int:
    chosen, highest = -1, -math.inf
    for side in range(4):
        other = work[side, value]
        if not work[TAKEN, other] and _is_first_mention(work, value, side):
            merit = priority(kind, work, value, other, tabu) + 0.5 * uniform(random)
            merit = -costs[value, other] if kind == HEURISTIC and len(costs) else merit
            if merit > highest:
                chosen, highest = other, merit
    return chosen


@inline
def _jump(work: Array, value: int, costs: Array, nearest: bool, random: Array) -> int:
    size, chosen = work.shape[1], below(random, work.shape[1])
    while work[TAKEN, chosen]:
        chosen = below(random, size)
    for other in range(size if nearest else 0):
        if not work[TAKEN, other] and costs[value, other] < costs[value, chosen]:
            chosen = other
    return chosen
