"""The moves that a space supplies to a problem without its own. Each is scored by a full evaluation."""

import math
from typing import Any, NamedTuple

import numpy as np

from problems.core.jit.compile import Array, copy, implements, routine
from problems.core.jit.random import below, normal_at, other_than, uniform, uniform_at
from problems.core.moves import contract
from problems.core.moves.contract import NO_MOVE, Attributes, Move, TabuList, allowed
from problems.core.moves.sequences import insert, reverse, swap
from problems.core.scores import FAILED, Score, better, evaluate_rows, score_at
from problems.core.spaces.basic import CATEGORICAL, INTEGER, PERMUTATION, REAL, Bounds, Space

# A move is (kind, first, second). SWAP, INSERT and REVERSE take two positions of a permutation. ASSIGN gives the
# variable `first` the value `second`. NUDGE adds a Gaussian step to the variable `first`, and NUDGE_ALL to all but
# categorical ones.
SWAP, INSERT, REVERSE, ASSIGN, NUDGE, NUDGE_ALL = range(6)
_BATCH = 32
_DECADES = 10  # real steps range from a variable's whole span down to 10**-_DECADES of it
_LEVELS = 64  # for the tabu list, a real variable's range is divided into this many intervals


class SpaceMoves(NamedTuple):
    fitness: Any
    bounds: Bounds
    meter: Array
    neighbours: Array  # workspace: a batch of changed copies of the solution
    scores: Array  # of those neighbours
    sampled: Array  # the move that led to each neighbour


def space_moves(fitness: Any, space: Space, meter: Array) -> SpaceMoves:
    neighbours = np.zeros((_BATCH, space.size), space.dtype)
    return SpaceMoves(fitness, space.bounds, meter, neighbours, np.zeros((_BATCH, 2)), np.zeros((_BATCH, 3), np.int64))


def neighbourhood_size(space: Space) -> int:
    """About how many different moves there are."""
    if space.kind == PERMUTATION:
        return space.size**2
    if space.kind == CATEGORICAL:
        return 2 * int(np.minimum(space.high, 100).sum()) + 1
    return 10 * space.size


@routine
def draw_move(bounds: Bounds, solution: Array, random: Array) -> Move:
    index = below(random, len(solution))
    if bounds.kind == PERMUTATION:
        return below(random, 3), index, other_than(random, len(solution), index)
    if bounds.kinds[index] == REAL:
        # A move holds whole numbers only, so it carries the random counter from which its steps are drawn.
        return NUDGE if uniform(random) < 0.7 else NUDGE_ALL, index, below(random, 1 << 53)
    low, high = int(bounds.low[index]), int(bounds.high[index])
    value = min(round(solution[index]), high)  # a mixed space holds reals
    if bounds.kinds[index] == INTEGER:
        step = int(float(high - low + 1) ** uniform(random))
        target = value + step if uniform(random) < 0.5 else value - step
        if low <= target <= high:
            return ASSIGN, index, target
    return ASSIGN, index, low + other_than(random, high - low + 1, value - low)


@routine
def make_move(bounds: Bounds, solution: Array, move: Move) -> None:
    kind, first, second = move
    if kind == SWAP:
        swap(solution, first, second)
    elif kind == INSERT:
        insert(solution, first, second)
    elif kind == REVERSE:
        reverse(solution, min(first, second), max(first, second))
    elif kind == ASSIGN:
        solution[first] = second
    else:
        counter = np.uint64(second)
        scale = math.pow(10.0, -_DECADES * uniform_at(counter, 0) ** 2)  # squared, to favour long steps
        start, stop = (first, first + 1) if kind == NUDGE else (0, len(solution))
        for index in range(start, stop):
            low, high = bounds.low[index], bounds.high[index]
            step = 0.3 * scale * (high - low) * normal_at(counter, 2 * index + 1)
            if bounds.kinds[index] != CATEGORICAL:
                solution[index] = min(max(solution[index] + step, low), high)


@routine
def changed_attributes(bounds: Bounds, before: Array, after: Array) -> Attributes:
    """Tabu attributes of a change: the new and old (variable, value) at the first and last variable that differ."""
    first, last = 0, len(before) - 1
    while first < last and before[first] == after[first]:
        first += 1
    while last > first and before[last] == after[last]:
        last -= 1
    gained, lost = _attribute(bounds, after, first), _attribute(bounds, before, first)
    if gained == lost and before[first] != after[first]:
        # A small real step stayed within its interval. This marks it as a change, and keeps its index in the tabu list.
        gained += 1 << 40
    return gained, _attribute(bounds, after, last), lost, _attribute(bounds, before, last)


@routine
def _attribute(bounds: Bounds, solution: Array, index: int) -> int:
    level = solution[index] - bounds.low[index]
    if bounds.kind == REAL and level > 0:
        return int(_LEVELS * level / (bounds.high[index] - bounds.low[index])) * len(solution) + index
    return int(level) * len(solution) + index


@routine
def _neighbour(moves: SpaceMoves, solution: Array, move: Move, row: int) -> None:
    copy(solution, moves.neighbours[row])
    make_move(moves.bounds, moves.neighbours[row], move)


@routine
def _evaluate(moves: SpaceMoves, count: int) -> None:
    evaluate_rows(moves.fitness, moves.neighbours[:count], moves.scores[:count], moves.meter)


@implements(contract.sample_move, SpaceMoves)
def sample_move(moves: SpaceMoves, solution: Array, random: Array) -> Move:
    return draw_move(moves.bounds, solution, random)


@implements(contract.score_move, SpaceMoves)
def score_move(moves: SpaceMoves, solution: Array, score: Score, move: Move) -> Score:
    _neighbour(moves, solution, move, 0)
    _evaluate(moves, 1)
    return score_at(moves.scores, 0)


@implements(contract.apply_move, SpaceMoves)
def apply_move(moves: SpaceMoves, solution: Array, move: Move) -> None:
    make_move(moves.bounds, solution, move)


@implements(contract.move_attributes, SpaceMoves)
def move_attributes(moves: SpaceMoves, solution: Array, move: Move) -> Attributes:
    _neighbour(moves, solution, move, 0)
    return changed_attributes(moves.bounds, solution, moves.neighbours[0])


@implements(contract.best_move, SpaceMoves)
def best_move(moves: SpaceMoves, solution: Array, score: Score, tabu: TabuList, random: Array) -> tuple[Move, Score]:
    """The sample is evaluated in batches, which a vectorised fitness or several workers can take at once."""
    chosen, lowest, sampled = NO_MOVE, FAILED, moves.sampled
    for start in range(0, tabu.sample, _BATCH):
        count = min(_BATCH, tabu.sample - start)
        for row in range(count):
            move = draw_move(moves.bounds, solution, random)
            sampled[row, 0], sampled[row, 1], sampled[row, 2] = move
            _neighbour(moves, solution, move, row)
        _evaluate(moves, count)
        for row in range(count):
            after = score_at(moves.scores, row)
            if better(after, lowest):
                attributes = changed_attributes(moves.bounds, solution, moves.neighbours[row])
                if attributes[0] != attributes[2] and allowed(tabu, attributes, after):
                    chosen, lowest = (sampled[row, 0], sampled[row, 1], sampled[row, 2]), after
    return chosen, lowest


@implements(contract.perturb, SpaceMoves)
def perturb(moves: SpaceMoves, solution: Array, score: Score, strength: int, random: Array) -> Score:
    """Only the solution after the last move is evaluated."""
    for _ in range(strength):
        make_move(moves.bounds, solution, draw_move(moves.bounds, solution, random))
    copy(solution, moves.neighbours[0])
    _evaluate(moves, 1)
    return score_at(moves.scores, 0)
