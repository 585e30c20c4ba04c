"""Mutation for each space, made of the space's own moves."""

import math

from problems.core.jit.compile import Array, inline, kernel
from problems.core.jit.random import other_than, uniform
from problems.core.moves.generic import draw_move, make_move
from problems.core.spaces.basic import Bounds

_FURTHER_MOVE = 0.3  # the chance of each further move


@kernel
def mutate_rows(bounds: Bounds, solutions: Array, probability: float, random: Array) -> None:
    for row in range(len(solutions)):
        chance = probability
        while uniform(random) < chance:
            make_move(bounds, solutions[row], draw_move(bounds, solutions[row], random))
            chance = _FURTHER_MOVE


@inline
def next_mutated(random: Array, after: int, size: int) -> int:
    """Returns the next index to mutate, if each is mutated with probability 1 / size, but at most a half.

    Drawing the gap from a geometric distribution saves a random number for every variable.
    """
    return after + 1 + int(math.log(1.0 - uniform(random)) / math.log1p(-1.0 / max(size, 2)))


@kernel
def relabel_rows(bounds: Bounds, solutions: Array, random: Array) -> None:
    """Standard bit mutation, for any number of labels."""
    for row in range(len(solutions)):
        index = next_mutated(random, -1, solutions.shape[1])
        while index < solutions.shape[1]:
            solutions[row, index] = other_than(random, bounds.high[index] + 1, solutions[row, index])
            index = next_mutated(random, index, solutions.shape[1])
