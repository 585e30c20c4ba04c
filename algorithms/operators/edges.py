"""Crossovers that build a tour from its parents' edges."""

import math

from problems.core.jit.compile import Array, inline, routine
from problems.core.jit.random import below, uniform
from problems.core.moves.sequences import reverse

EDGE_CROSSOVERS = ("erx", "edge-3", "edge-t", "heuristic")
ERX, EDGE_3, EDGE_T, HEURISTIC = range(4)
# `work` is the edge table, with a column for each value and ROWS rows. Rows 0 and 1 hold the value's predecessor and
# successor in the first parent, and rows 2 and 3 those in the second. Row TAKEN says whether it is in the child yet,
# and row LEFT counts its distinct neighbours that are not.
TAKEN, LEFT, ROWS = 4, 5, 6


@routine
def list_edges(first: Array, second: Array, work: Array) -> None:
    for index in range(len(first)):
        work[0, first[index]], work[1, first[index - 1]] = first[index - 1], first[index]
        work[2, second[index]], work[3, second[index - 1]] = second[index - 1], second[index]
    for value in range(len(first)):
        work[TAKEN, value] = work[LEFT, value] = 0
        for side in range(4):
            work[LEFT, value] += _is_first_occurrence(work, value, side)


@inline
def _is_first_occurrence(work: Array, value: int, side: int) -> bool:
    """Whether the neighbour in row `side` is in no earlier row, so that a shared edge counts once."""
    fresh = True
    for earlier in range(side):
        fresh &= work[earlier, value] != work[side, value]
    return fresh


@inline
def take(work: Array, value: int) -> None:
    work[TAKEN, value] = 1
    for side in range(4):
        work[LEFT, work[side, value]] -= _is_first_occurrence(work, value, side)


@inline
def _parents_of(work: Array, value: int, other: int) -> int:
    """Returns which parents have the edge, as a bit mask: 1 for the first and 2 for the second."""
    first = work[0, value] == other or work[1, value] == other
    return first + 2 * (work[2, value] == other or work[3, value] == other)


@inline
def priority(kind: int, work: Array, value: int, other: int, tabu: int) -> float:
    """Rates the edge from `value` to `other`. The fewer unused neighbours `other` has, the higher it is.

    Except in ERX, an edge of both parents gets a bonus. Edge-T (Ting, 2004) subtracts 1 for each parent that also had
    the edge taken last. `tabu` is the bit mask of the parents that had that one.
    """
    parents = _parents_of(work, value, other)
    shared, repeats = 4 * (parents == 3 and kind != ERX), (parents & tabu & 1) + (parents & tabu & 2) // 2
    return float(shared + 4 - work[LEFT, other] - (repeats if kind == EDGE_T else 0))


@routine
def cross_edges(
    kind: int, parents: tuple[Array, Array], child: Array, costs: Array, work: Array, random: Array
) -> None:
    """Builds a child by following the parents' edges.

    At a dead end, Edge-T and the heuristic crossover go on to the nearest unused value, and the others to a random one.
    `costs` is the matrix of edge costs. If it is empty, all go on to a random value.
    """
    list_edges(parents[0], parents[1], work)
    child[0], tabu = parents[0][0], 0
    take(work, child[0])
    for index in range(1, len(child)):
        chosen = _best_neighbour(kind, work, child[index - 1], tabu, costs, random)
        if chosen < 0 and kind == EDGE_3 and work[LEFT, child[0]]:
            reverse(child, 0, index - 1)
            chosen = _best_neighbour(kind, work, child[index - 1], tabu, costs, random)
        if chosen < 0:
            chosen = _unused_value(work, child[index - 1], costs, kind >= EDGE_T and len(costs) > 0, random)
        child[index], tabu = chosen, _parents_of(work, child[index - 1], chosen)
        take(work, chosen)


@inline
def _best_neighbour(kind: int, work: Array, value: int, tabu: int, costs: Array, random: Array) -> int:
    """Returns the unused neighbour in a parent to go to next, or -1 at a dead end."""
    chosen, highest = -1, -math.inf
    for side in range(4):
        other = work[side, value]
        if not work[TAKEN, other] and _is_first_occurrence(work, value, side):
            merit = priority(kind, work, value, other, tabu) + 0.5 * uniform(random)
            merit = -costs[value, other] if kind == HEURISTIC and len(costs) else merit
            if merit > highest:
                chosen, highest = other, merit
    return chosen


@inline
def _unused_value(work: Array, value: int, costs: Array, nearest: bool, random: Array) -> int:
    size, chosen = work.shape[1], below(random, work.shape[1])
    while work[TAKEN, chosen]:
        chosen = below(random, size)
    for other in range(size if nearest else 0):
        if not work[TAKEN, other] and costs[value, other] < costs[value, chosen]:
            chosen = other
    return chosen
