"""The most profitable items that fit within limits: knapsacks, auctions and, by the columns left out, set cover.

Every solution that a search sees fits. Items give way, and fill what is left, in the order of their worth.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, implements, inline, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.jit.sparse import grouped
from problems.core.moves import contract
from problems.core.moves.contract import Attributes, Move
from problems.core.scores import SPENT, Score, score_solution


class Profits(NamedTuple):
    profits: Array
    offset: int  # 1 where an item costs its profit unless it is chosen, otherwise 0


class Matrix(NamedTuple):
    """An entry per weight that is not 0."""

    rows: Array
    items: Array
    weights: Array


class Subsets(NamedTuple):
    profits: Array
    limits: Array
    starts: Array  # per item, where its entries begin
    rows: Array
    weights: Array
    row_starts: Array  # per row, where its members begin
    members: Array  # the most worthy first
    order: Array  # all items that fit alone, the most worthy first
    core: Array  # the same, the most doubtful first
    room: Array  # per row
    journal: Array  # the items that a move has changed
    meter: Array


def log_worth(profits: Array, matrix: Matrix, limits: Array) -> Array:
    """Profit over weight, with each row priced about as in the linear relaxation. At 0 an item is in doubt."""
    (rows, items, weights), size, count = matrix, len(profits), len(limits)
    gains, heaviest = np.log(profits + 1e-300), np.ones(count)
    np.maximum.at(heaviest, rows, weights)
    prices = profits.sum() / count / (np.bincount(rows, weights, count) + 1)
    for blur in np.geomspace(0.5, 0.01, min(300, 10 + 20_000_000 // (len(rows) + size))):
        worth = gains - np.log(np.bincount(items, weights * prices[rows], size) + 1e-300)
        taken = (0.5 + 0.5 * np.tanh(0.5 * worth / blur))[items]
        excess = np.bincount(rows, weights * taken, count) - limits
        slope = np.bincount(rows, weights * taken * (1 - taken), count) / blur + heaviest
        prices *= np.exp(np.clip(excess / slope, -0.5, 0.5))
    return worth


def new_subsets(profits: Array, matrix: Matrix, limits: Array, meter: Array) -> Subsets:
    rows, items, weights = matrix
    worth, fits = log_worth(profits, matrix, limits), np.ones(len(profits), bool)
    fits[items[weights > limits[rows]]] = False
    order = np.argsort(-worth, kind="stable")
    order = order[fits[order]]
    starts, by_item = grouped(items, len(profits))
    ranked = np.argsort(-worth[items], kind="stable")
    row_starts, by_row = grouped(rows[ranked], len(limits))
    core = order[np.argsort(np.abs(worth[order]), kind="stable")]
    entries = starts, rows[by_item].astype(np.uint32), weights[by_item]
    journal = np.zeros(2 * len(profits) + 2, np.int64)
    return Subsets(
        profits, limits, *entries, row_starts, items[ranked][by_row], order, core, limits.copy(), journal, meter
    )


@implements(score_solution, Profits)
def score_subset(fitness: Profits, chosen: Array) -> Score:
    total = 0.0
    for item in range(len(chosen)):
        total += fitness.profits[item] * (fitness.offset - chosen[item])
    return 0.0, total


@inline
def _flip(moves: Subsets, chosen: Array, item: int) -> None:
    sign, chosen[item] = 2 * chosen[item] - 1, 1 - chosen[item]
    for entry in range(moves.starts[item], moves.starts[item + 1]):
        moves.room[moves.rows[entry]] += sign * moves.weights[entry]


@inline
def _fits(moves: Subsets, item: int) -> bool:
    for entry in range(moves.starts[item], moves.starts[item + 1]):
        if moves.room[moves.rows[entry]] < moves.weights[entry]:
            return False
    return True


@routine
def _measure(moves: Subsets, chosen: Array) -> None:
    copy(moves.limits, moves.room)
    for item in range(len(chosen)):
        if chosen[item]:
            for entry in range(moves.starts[item], moves.starts[item + 1]):
                moves.room[moves.rows[entry]] -= moves.weights[entry]
    moves.meter[SPENT] += 1


@routine
def _make_room(moves: Subsets, chosen: Array, row: int, kept: int, count: int) -> int:
    """Takes the least worthy out of an overfull row. The journal has `count` entries, and the result afterwards."""
    place = moves.row_starts[row + 1]
    while moves.room[row] < 0:
        place -= 1
        item = moves.members[place]
        if chosen[item] and item != kept:
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    return count


@routine
def _fill(moves: Subsets, chosen: Array, items: Array, barred: int, count: int) -> int:
    for item in items:
        if not chosen[item] and item != barred and _fits(moves, item):
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    moves.meter[SPENT] += len(items) / (len(chosen) + len(moves.rows))
    return count


@kernel
def repair(moves: Subsets, solutions: Array, random: Array) -> None:
    """After Chu and Beasley (1998)."""
    for index in range(len(solutions)):
        chosen = solutions[index]
        _measure(moves, chosen)
        for row in range(len(moves.room)):
            _make_room(moves, chosen, row, -1, 0)
        _fill(moves, chosen, moves.order, -1, 0)


@inline
def _doubtful(core: Array, random: Array) -> int:
    return core[int(len(core) * uniform(random) ** 3)]


@kernel
def cross(core: Array, first: Array, second: Array, child: Array, random: Array) -> None:
    """Uniform crossover, and two doubtful items changed."""
    for start in range(0, len(child), 32):
        bits = below(random, 1 << 32)
        for item in range(start, min(start + 32, len(child))):
            child[item] = first[item] ^ ((first[item] ^ second[item]) & bits >> (item - start))
    for _ in range(2 if len(core) else 0):
        child[_doubtful(core, random)] ^= 1


@routine
def _carry_out(moves: Subsets, chosen: Array, move: Move) -> int:
    """One item comes and one goes; either may be -1. Returns the length of the journal."""
    coming, going, count = move[0], move[1], 0
    for item in (going, coming):
        if item >= 0:
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    for entry in range(moves.starts[coming], moves.starts[coming + 1]) if coming >= 0 else range(0):
        count = _make_room(moves, chosen, moves.rows[entry], coming, count)
    changed, entries = count, 1
    for item in moves.journal[:changed]:
        entries += moves.starts[item + 1] - moves.starts[item]
    moves.meter[SPENT] += 2 * entries / (len(chosen) + len(moves.rows))
    if entries * len(moves.rows) > len(moves.room) * len(chosen):  # more rivals than there are items
        return _fill(moves, chosen, moves.order, going, count)
    for item in moves.journal[:changed]:
        for entry in range(moves.starts[item], moves.starts[item + 1]) if item != coming else range(0):
            row = moves.rows[entry]
            if moves.room[row] > 0:
                rivals = moves.members[moves.row_starts[row] : moves.row_starts[row + 1]]
                count = _fill(moves, chosen, rivals, going, count)
    return count


@implements(contract.begin, Subsets)
def begin(moves: Subsets, chosen: Array, settled: bool) -> None:
    _measure(moves, chosen)


@implements(contract.sample_move, Subsets)
def sample_move(moves: Subsets, chosen: Array, random: Array) -> Move:
    if not len(moves.core):
        return -1, -1, 0
    one, other = _doubtful(moves.core, random), _doubtful(moves.core, random)
    if chosen[one] == chosen[other]:
        other = -1
    return (other, one, 0) if chosen[one] else (one, other, 0)


@implements(contract.score_move, Subsets)
def score_move(moves: Subsets, chosen: Array, score: Score, move: Move) -> Score:
    rise = 0.0
    for item in moves.journal[: _carry_out(moves, chosen, move)]:
        rise += moves.profits[item] * (1 - 2 * chosen[item])
        _flip(moves, chosen, item)
    return score[0], score[1] + rise


@implements(contract.apply_move, Subsets)
def apply_move(moves: Subsets, chosen: Array, move: Move) -> None:
    _carry_out(moves, chosen, move)


@implements(contract.move_attributes, Subsets)
def move_attributes(moves: Subsets, chosen: Array, move: Move) -> Attributes:
    """An item that goes is even, and one that comes is odd."""
    one = 2 * move[0] + 1 if move[0] >= 0 else 2 * move[1]
    other = 2 * move[1] if move[1] >= 0 else one
    return one, other, one ^ 1, other ^ 1
