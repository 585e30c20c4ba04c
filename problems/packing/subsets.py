"""The most profitable items that fit within limits: knapsacks, auctions and, by the columns left out, set cover.

Each limit is a row of a sparse weight matrix. Every solution that a search sees is feasible: the least efficient items
are dropped until it fits, and the most efficient are added while they fit. See `log_efficiency`.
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
    offset: int  # 1 for set cover, where the cost is that of the items not chosen; otherwise 0


class Matrix(NamedTuple):
    """A sparse matrix, with an entry in each array for every weight that is not 0."""

    rows: Array
    items: Array
    weights: Array


class Subsets(NamedTuple):
    """The weight matrix by item and by row, and a workspace. A move is (item to add, item to drop, 0)."""

    profits: Array
    limits: Array
    starts: Array  # per item, where its entries begin
    rows: Array  # per entry, its row
    weights: Array  # per entry
    row_starts: Array  # per row, where its members begin
    members: Array  # the items of each row, the most efficient first
    order: Array  # all items that fit on their own, the most efficient first
    core: Array  # the same items, beginning with those whose log efficiency is nearest to 0
    slack: Array  # per row, how much of its limit is unused
    journal: Array  # the items that a move has flipped, so that it can be undone
    meter: Array


def log_efficiency(profits: Array, matrix: Matrix, limits: Array) -> Array:
    """The logarithm of each item's profit over its priced weight.

    The rows' prices approximate the dual values of the linear relaxation. So an item far above 0 is probably in the
    optimum, one far below is probably not, and those near 0 are the ones to search over.
    """
    (rows, items, weights), size, count = matrix, len(profits), len(limits)
    gains, heaviest = np.log(profits + 1e-300), np.ones(count)
    np.maximum.at(heaviest, rows, weights)
    prices = profits.sum() / count / (np.bincount(rows, weights, count) + 1)
    # Each round takes items fractionally by their efficiency, and moves each price by a damped Newton step towards
    # filling its row exactly. The fractions approach 0 or 1 as the softness falls.
    for softness in np.geomspace(0.5, 0.01, min(300, 10 + 20_000_000 // (len(rows) + size))):
        efficiency = gains - np.log(np.bincount(items, weights * prices[rows], size) + 1e-300)
        taken = (0.5 + 0.5 * np.tanh(0.5 * efficiency / softness))[items]
        excess = np.bincount(rows, weights * taken, count) - limits
        slope = np.bincount(rows, weights * taken * (1 - taken), count) / softness + heaviest
        prices *= np.exp(np.clip(excess / slope, -0.5, 0.5))
    return efficiency


def new_subsets(profits: Array, matrix: Matrix, limits: Array, meter: Array) -> Subsets:
    rows, items, weights = matrix
    efficiency, fits = log_efficiency(profits, matrix, limits), np.ones(len(profits), bool)
    fits[items[weights > limits[rows]]] = False
    order = np.argsort(-efficiency, kind="stable")
    order = order[fits[order]]
    starts, by_item = grouped(items, len(profits))
    ranked = np.argsort(-efficiency[items], kind="stable")
    row_starts, by_row = grouped(rows[ranked], len(limits))
    core = order[np.argsort(np.abs(efficiency[order]), kind="stable")]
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
        moves.slack[moves.rows[entry]] += sign * moves.weights[entry]


@inline
def _fits(moves: Subsets, item: int) -> bool:
    for entry in range(moves.starts[item], moves.starts[item + 1]):
        if moves.slack[moves.rows[entry]] < moves.weights[entry]:
            return False
    return True


@routine
def _compute_slack(moves: Subsets, chosen: Array) -> None:
    copy(moves.limits, moves.slack)
    for item in range(len(chosen)):
        if chosen[item]:
            for entry in range(moves.starts[item], moves.starts[item + 1]):
                moves.slack[moves.rows[entry]] -= moves.weights[entry]
    moves.meter[SPENT] += 1


@routine
def _make_room(moves: Subsets, chosen: Array, row: int, kept: int, count: int) -> int:
    """Drops the least efficient items, other than `kept`, until the row is within its limit.

    `count` is the length of the journal, and the new length is returned.
    """
    place = moves.row_starts[row + 1]
    while moves.slack[row] < 0:
        place -= 1
        item = moves.members[place]
        if chosen[item] and item != kept:
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    return count


@routine
def _fill(moves: Subsets, chosen: Array, items: Array, barred: int, count: int) -> int:
    """Adds each of these items that fits, other than `barred`. Returns the new length of the journal."""
    for item in items:
        if not chosen[item] and item != barred and _fits(moves, item):
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    moves.meter[SPENT] += len(items) / (len(chosen) + len(moves.rows))
    return count


@kernel
def repair(moves: Subsets, solutions: Array, random: Array) -> None:
    """Drops and then adds items by efficiency, after Chu and Beasley (1998)."""
    for index in range(len(solutions)):
        chosen = solutions[index]
        _compute_slack(moves, chosen)
        for row in range(len(moves.slack)):
            _make_room(moves, chosen, row, -1, 0)
        _fill(moves, chosen, moves.order, -1, 0)


@inline
def _sample_core(core: Array, random: Array) -> int:
    """A random item, most likely from the front of the core."""
    return core[int(len(core) * uniform(random) ** 3)]


@kernel
def cross(core: Array, first: Array, second: Array, child: Array, random: Array) -> None:
    """Uniform crossover, followed by flipping two items from the core."""
    for start in range(0, len(child), 32):
        bits = below(random, 1 << 32)
        for item in range(start, min(start + 32, len(child))):
            child[item] = first[item] ^ ((first[item] ^ second[item]) & bits >> (item - start))
    for _ in range(2 if len(core) else 0):
        child[_sample_core(core, random)] ^= 1


@routine
def _carry_out(moves: Subsets, chosen: Array, move: Move) -> int:
    """Adds one item and drops another, either of which may be -1, and repairs. Returns the length of the journal."""
    added, dropped, count = move[0], move[1], 0
    for item in (dropped, added):
        if item >= 0:
            _flip(moves, chosen, item)
            moves.journal[count], count = item, count + 1
    for entry in range(moves.starts[added], moves.starts[added + 1]) if added >= 0 else range(0):
        count = _make_room(moves, chosen, moves.rows[entry], added, count)
    changed, entries = count, 1
    for item in moves.journal[:changed]:
        entries += moves.starts[item + 1] - moves.starts[item]
    moves.meter[SPENT] += 2 * entries / (len(chosen) + len(moves.rows))
    # Trying every item is cheaper here than going through the members of all affected rows.
    if entries * len(moves.rows) > len(moves.slack) * len(chosen):
        return _fill(moves, chosen, moves.order, dropped, count)
    for item in moves.journal[:changed]:
        for entry in range(moves.starts[item], moves.starts[item + 1]) if item != added else range(0):
            row = moves.rows[entry]
            if moves.slack[row] > 0:
                candidates = moves.members[moves.row_starts[row] : moves.row_starts[row + 1]]
                count = _fill(moves, chosen, candidates, dropped, count)
    return count


@implements(contract.begin, Subsets)
def begin(moves: Subsets, chosen: Array, settled: bool) -> None:
    _compute_slack(moves, chosen)


@implements(contract.sample_move, Subsets)
def sample_move(moves: Subsets, chosen: Array, random: Array) -> Move:
    if not len(moves.core):
        return -1, -1, 0
    one, other = _sample_core(moves.core, random), _sample_core(moves.core, random)
    if chosen[one] == chosen[other]:
        other = -1
    return (other, one, 0) if chosen[one] else (one, other, 0)


@implements(contract.score_move, Subsets)
def score_move(moves: Subsets, chosen: Array, score: Score, move: Move) -> Score:
    delta = 0.0
    for item in moves.journal[: _carry_out(moves, chosen, move)]:
        delta += moves.profits[item] * (1 - 2 * chosen[item])
        _flip(moves, chosen, item)
    return score[0], score[1] + delta


@implements(contract.apply_move, Subsets)
def apply_move(moves: Subsets, chosen: Array, move: Move) -> None:
    _carry_out(moves, chosen, move)


@implements(contract.move_attributes, Subsets)
def move_attributes(moves: Subsets, chosen: Array, move: Move) -> Attributes:
    """Dropping item i is the attribute 2i, and adding it is 2i + 1."""
    one = 2 * move[0] + 1 if move[0] >= 0 else 2 * move[1]
    other = 2 * move[1] if move[1] >= 0 else one
    return one, other, one ^ 1, other ^ 1
