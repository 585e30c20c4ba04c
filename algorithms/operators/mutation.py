"""Mutation for each space, made of the space's own moves."""

from problems.core.compile import Array, kernel
from problems.core.random import uniform
from problems.core.space_moves import draw_move, make_move
from problems.core.spaces import Bounds

_ANOTHER = 0.3  # the chance of each further move


@kernel
def mutate_rows(bounds: Bounds, solutions: Array, probability: float, random: Array) -> None:
    for row in range(len(solutions)):
        chance = probability
        while uniform(random) < chance:
            make_move(bounds, solutions[row], draw_move(bounds, solutions[row], random))
            chance = _ANOTHER
