"""The move of bin packing: a few items of two bins are redistributed between those bins."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from problems.core.jit.compile import Array, implements, inline, routine
from problems.core.jit.random import below
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.scores import SPENT, Score
from problems.packing.bins import Bins, bin_cost, compute_loads

_POOLED = 4  # how many items of each bin a move may redistribute
_NEXT, _PREVIOUS = 0, 1


class Repacking(NamedTuple):
    """The workspace of the moves. `bins.work[0]` holds one item of each bin, or -1 if the bin is empty.

    A move is (item, item, mask). Each item and those after it in its bin go into the pool, and the mask has a bit for
    each pooled item that changes its bin.
    """

    bins: Bins
    rings: Array  # rows _NEXT and _PREVIOUS link the items of each bin in a circular list
    pool: Array  # row 0 lists the pooled items, and row 1 how moving each would change the first bin's load
    meter: Array


def new_repacking(bins: Bins, meter: Array) -> Repacking:
    own = bins._replace(loads=bins.loads.copy(), work=bins.work.copy())
    return Repacking(own, np.zeros((2, len(bins.sizes)), np.int64), np.zeros((2, 2 * _POOLED), np.int64), meter)


@inline
def _join(rings: Array, item: int, other: int) -> None:
    """Puts an item into the ring of another, or alone if that is -1."""
    before, after = (item, item) if other < 0 else (other, rings[_NEXT, other])
    rings[_PREVIOUS, item], rings[_NEXT, item] = before, after
    rings[_NEXT, before] = rings[_PREVIOUS, after] = item


@implements(contract.begin, Repacking)
def begin(moves: Repacking, labels: Array, settled: bool) -> None:
    heads = moves.bins.work[0]
    compute_loads(moves.bins, labels)
    heads[:] = -1
    for item in range(len(labels)):
        _join(moves.rings, item, heads[labels[item]])
        heads[labels[item]] = item
    moves.meter[SPENT] += 1


@routine
def _gather(moves: Repacking, one: int, other: int) -> int:
    """Fills the pool with up to _POOLED items of each bin, starting at these two. Returns how many it holds."""
    count = 0
    for start, sign in ((one, -1), (other, 1)):
        item = start
        for _ in range(_POOLED):
            moves.pool[0, count], moves.pool[1, count], count = item, sign * moves.bins.sizes[item], count + 1
            item = moves.rings[_NEXT, item]
            if item == start:
                break
    return count


@implements(contract.sample_move, Repacking)
def sample_move(moves: Repacking, labels: Array, random: Array) -> Move:
    """Picks two bins, and the redistribution that fits and makes their loads most uneven.

    The first bin is chosen by a tournament that favours light bins. Moving nothing does not count, and nor does
    exchanging all pooled items if that only exchanges the two loads.
    """
    loads, one, other = moves.bins.loads, below(random, len(labels)), below(random, len(labels))
    for _ in range((1 << below(random, 6)) - 1):
        rival = below(random, len(labels))
        one = rival if loads[labels[rival]] < loads[labels[one]] else one
    if labels[one] == labels[other]:
        return one, other, 0
    count, load, total = _gather(moves, one, other), loads[labels[one]], loads[labels[one]] + loads[labels[other]]
    every, chosen, fullest, ties, mask = (1 << count) - 1, 0, 0, 0, 0
    for step in range(1, every + 1):  # in Gray code, so that each mask differs from the last by one item
        bit = trailing_zeros(step)
        mask ^= 1 << bit
        load += moves.pool[1, bit] * (2 * (mask >> bit & 1) - 1)
        fuller = max(load, total - load)
        if fullest <= fuller <= moves.bins.capacity and (mask != every or load != loads[labels[other]]):
            ties, fullest = ties + 1 if fuller == fullest else 1, fuller
            chosen = mask if below(random, ties) == 0 else chosen
    moves.meter[SPENT] += every / len(labels)
    return one, other, chosen


@implements(contract.score_move, Repacking)
def score_move(moves: Repacking, labels: Array, score: Score, move: Move) -> Score:
    bins, shift = moves.bins, 0
    for place in range(_gather(moves, move[0], move[1])):
        shift += moves.pool[1, place] * (move[2] >> place & 1)
    moves.meter[SPENT] += 2 * _POOLED / len(labels)
    one, other = bins.loads[labels[move[0]]], bins.loads[labels[move[1]]]
    before, after = (
        bin_cost(bins, one) + bin_cost(bins, other),
        bin_cost(bins, one + shift) + bin_cost(bins, other - shift),
    )
    return score[0], score[1] + (after - before)


@implements(contract.apply_move, Repacking)
def apply_move(moves: Repacking, labels: Array, move: Move) -> None:
    rings, heads, loads, both = moves.rings, moves.bins.work[0], moves.bins.loads, labels[move[0]] + labels[move[1]]
    for place in range(_gather(moves, move[0], move[1])):
        if move[2] >> place & 1:
            item = moves.pool[0, place]
            old, before, after = labels[item], rings[_PREVIOUS, item], rings[_NEXT, item]
            rings[_NEXT, before], rings[_PREVIOUS, after], heads[old] = after, before, -1 if after == item else after
            _join(rings, item, heads[both - old])
            labels[item], heads[both - old] = both - old, item
            loads[old] -= moves.bins.sizes[item]
            loads[both - old] += moves.bins.sizes[item]


@implements(contract.move_attributes, Repacking)
def move_attributes(moves: Repacking, labels: Array, move: Move) -> Attributes:
    """The first item that moves, with its new bin and its old."""
    if not move[2]:
        return 0, 0, 0, 0
    _gather(moves, move[0], move[1])
    item = moves.pool[0, trailing_zeros(move[2])]
    gained = (labels[move[0]] + labels[move[1]] - labels[item]) * len(labels) + item
    return gained, gained, labels[item] * len(labels) + item, labels[item] * len(labels) + item
