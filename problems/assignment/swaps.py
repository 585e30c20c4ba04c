"""Swaps for the quadratic assignment problem, with a table of the change in cost that each would make.

For a permutation p, the cost is a sum of products left[k, i] * right[p[k], p[i]], over one or two pairs of matrices
that are called layers. placement[i, l] is the sum over the layers and k of left[k, i] * right[p[k], l]: the cost of
facility i's flows if it stood at location l. From that, any swap's change in cost is a few look-ups. Making a swap
updates `placement` and the table by one outer product per layer, which is O(n**2) and vectorises well.
"""

from typing import NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, implements, inline, routine
from problems.core.jit.random import below, other_than
from problems.core.jit.simd import WIDTH, larger, less_mask, load, lowest_bit, padded, spread, store
from problems.core.moves import contract
from problems.core.moves.contract import NO_MOVE, Attributes, Move, TabuList, allowed
from problems.core.moves.sequences import swap
from problems.core.scores import COST, SPENT, Score
from problems.core.walk import CURRENT, Walk

# The rows of `vectors`. During a swap, _FACILITY is the difference of the two facilities' rows of `left`, _LOCATION
# that of their locations' rows of `right`, and _ASSIGNED is _LOCATION indexed by facility. _FLOOR is constant: a scan
# takes its maximum with a row of the table, which rules out the padding.
_FACILITY, _LOCATION, _ASSIGNED, _FLOOR = range(4)


class SwapMoves(NamedTuple):
    left: Array  # the flow matrix of each layer
    right: Array  # the distance matrix of each layer
    # For the flows and for the distances, m[i, i] + m[j, j] - m[i, j] - m[j, i]. Their product corrects a swap's change
    # in cost for the flow between the two swapped facilities.
    pair_terms: Array
    linear: Array  # what `placement` starts from; see `Matrices`
    ceiling: float  # greater than any swap's change in cost
    tolerance: float  # gains below this are rounding errors
    meter: Array
    placement: Array
    table: Array  # at [i, j] with i < j, the change in cost if facilities i and j are swapped
    vectors: Array


def swap_range(flow: Array, distance: Array) -> float:
    """A bound on the absolute change in cost that a swap can make."""

    def bound(first: Array, second: Array) -> float:
        weights = np.abs(first).sum(axis=0, dtype=float) + np.abs(first).sum(axis=1, dtype=float)
        return float(np.sort(weights)[-2:].sum() * np.ptp(second))

    return min(bound(flow, distance), bound(distance, flow))


def table_type(flow: Array, distance: Array) -> type:
    """The narrowest type that holds any swap's change in cost.

    Intermediate sums may overflow, but integer arithmetic wraps around, so the final value is still right.
    """
    if flow.dtype.kind == "f":
        return np.float64
    return np.int32 if swap_range(flow, distance) < 2**31 - 2 else np.int64


def layers(flow: Array, distance: Array) -> tuple[list[Array], list[Array]]:
    """Returns the `left` and `right` matrices. One layer, and half the work, is enough if either is symmetric."""
    if (flow == flow.T).all():
        return [flow], [distance + distance.T]
    if (distance == distance.T).all():
        return [flow + flow.T], [distance]
    return [flow, flow.T], [distance, distance.T]


def swap_moves(flow: Array, distance: Array, linear: Array, dtype: type, meter: Array) -> SwapMoves:
    size = len(flow)

    def stack(matrices: list[Array]) -> Array:
        stacked = padded((len(matrices), size, size), dtype)
        stacked[:, :, :size] = np.array(matrices).astype(dtype)
        return stacked

    left, right = layers(flow, distance)
    pair_terms = [np.add.outer(np.diag(matrix), np.diag(matrix)) - matrix - matrix.T for matrix in (flow, distance)]
    ceiling = swap_range(flow, distance) + 2 * float(np.ptp(linear, axis=1).max()) + 1
    ceiling = min(ceiling, 2**31 - 1) if dtype is np.int32 else ceiling  # a part's swaps are those of the whole
    vectors = padded((4, size), dtype)
    vectors[_FLOOR, :size], vectors[_FLOOR, size:] = -ceiling, ceiling  # hides the padding from scans
    tolerance = 1e-11 * ceiling if dtype is np.float64 else 0.0
    placement, table = padded((2, size, size), dtype)
    return SwapMoves(
        stack(left),
        stack(right),
        stack(pair_terms),
        stack([linear])[0],
        ceiling,
        tolerance,
        meter,
        placement,
        table,
        vectors,
    )


@inline
def _tabulate(moves: SwapMoves, places: Array, first: int, second: int) -> None:
    """Computes one entry of the table from `placement`."""
    placement, here, there = moves.placement, np.uint64(places[first]), np.uint64(places[second])
    one, other = np.uint64(first), np.uint64(second)  # unsigned, to skip the tests for negative indices
    change = placement[one, there] + placement[other, here] - placement[one, here] - placement[other, there]
    change += moves.pair_terms[0, one, other] * moves.pair_terms[1, here, there]
    moves.table[min(one, other), max(one, other)] = change


@routine
def _add_product(placement: Array, column: Array, row: Array) -> None:
    """Adds the outer product of a column and a row."""
    for index in range(len(placement)):
        if column[index] != 0:
            factor, target = spread(placement, column[index]), placement[index]
            for start in range(0, len(row), WIDTH):
                store(target, start, load(target, start) + factor * load(row, start))


@implements(contract.begin, SwapMoves)
def begin(moves: SwapMoves, places: Array, settled: bool) -> None:
    size = len(places)
    for facility in range(size):
        copy(moves.linear[facility], moves.placement[facility])
    moves.table[:] = 0
    for layer in range(len(moves.left)):
        for facility in range(size):
            _add_product(moves.placement, moves.left[layer, facility], moves.right[layer, places[facility]])
    for first in range(size):
        for second in range(first + 1, size):
            _tabulate(moves, places, first, second)
    moves.meter[SPENT] += size * len(moves.left)


@routine
def _swap(moves: SwapMoves, places: Array, first: int, second: int) -> None:
    size, table, vectors = len(places), moves.table, moves.vectors
    by_facility, by_location, assigned = vectors[_FACILITY], vectors[_LOCATION], vectors[_ASSIGNED]
    for layer in range(len(moves.left)):
        left, right = moves.left[layer], moves.right[layer]
        for start in range(0, len(assigned), WIDTH):
            store(by_facility, start, load(left[first], start) - load(left[second], start))
            store(by_location, start, load(right[places[second]], start) - load(right[places[first]], start))
        _add_product(moves.placement, by_facility, by_location)
        for facility in range(size):
            assigned[facility] = by_location[places[facility]]
        for facility in range(size):
            row = table[facility]
            own, own_assigned = spread(table, by_facility[facility]), spread(table, assigned[facility])
            for start in range((facility + 1) & -WIDTH, size, WIDTH):
                change = (own - load(by_facility, start)) * (own_assigned - load(assigned, start))
                store(row, start, load(row, start) - change)
    swap(places, first, second)
    for other in range(size):
        _tabulate(moves, places, first, other)
        _tabulate(moves, places, second, other)
    moves.meter[SPENT] += 1.5 * len(moves.left)


@routine
def _scan(moves: SwapMoves, places: Array, cost: float, tabu: TabuList) -> tuple[Move, float]:
    """Returns the best allowed swap and its change in cost.

    Rows of the table are compared a vector at a time. Only entries that beat the best so far are looked at singly.
    """
    size, table, floor = len(places), moves.table, moves.vectors[_FLOOR]
    chosen, lowest, threshold = NO_MOVE, moves.ceiling, spread(table, moves.ceiling)
    for first in range(size):
        row, start = table[first], (first + 1) & -WIDTH
        wanted = -1 << (first + 1 - start)  # the upper triangle
        while start < size:
            hits = less_mask(larger(load(row, start), load(floor, start)), threshold) & wanted
            while hits:
                second = start + lowest_bit(hits)
                hits &= hits - 1
                change = float(row[second])
                if change < lowest and allowed(tabu, _attributes(places, first, second), (0.0, cost + change)):
                    chosen, lowest, threshold = (first, second, 0), change, spread(table, change)
            start, wanted = start + WIDTH, -1
    moves.meter[SPENT] += 0.5
    return chosen, lowest


@inline
def _attributes(places: Array, first: int, second: int) -> Attributes:
    size, here, there = len(places), places[first], places[second]
    return first * size + there, second * size + here, first * size + here, second * size + there


@implements(contract.sample_move, SwapMoves)
def sample_move(moves: SwapMoves, places: Array, random: Array) -> Move:
    first = below(random, len(places))
    second = other_than(random, len(places), first)
    return min(first, second), max(first, second), 0


@implements(contract.score_move, SwapMoves)
def score_move(moves: SwapMoves, places: Array, score: Score, move: Move) -> Score:
    moves.meter[SPENT] += 1 / len(places) ** 2
    return 0.0, score[1] + moves.table[move[0], move[1]]


@implements(contract.apply_move, SwapMoves)
def apply_move(moves: SwapMoves, places: Array, move: Move) -> None:
    _swap(moves, places, move[0], move[1])


@implements(contract.move_attributes, SwapMoves)
def move_attributes(moves: SwapMoves, places: Array, move: Move) -> Attributes:
    return _attributes(places, move[0], move[1])


@implements(contract.best_move, SwapMoves)
def best_move(moves: SwapMoves, places: Array, score: Score, tabu: TabuList, random: Array) -> tuple[Move, Score]:
    move, change = _scan(moves, places, score[1], tabu)
    return move, (0.0, score[1] + change)


@implements(contract.descend, SwapMoves)
def descend(moves: SwapMoves, walk: Walk, random: Array, limit: float) -> bool:
    """Steepest descent. It reuses the tabu scan, with an aspiration score that allows every move."""
    places, anything = walk.solutions[CURRENT], TabuList(walk.counters[:1], 0, (np.inf, np.inf), 0)
    while True:
        move, change = _scan(moves, places, 0.0, anything)
        if change >= -moves.tolerance:
            return True
        _swap(moves, places, move[0], move[1])
        walk.scores[CURRENT, COST] += change
        if moves.meter[SPENT] >= limit:
            return False
