"""Simulated binary crossover (Deb and Agrawal, 1995) and polynomial mutation (Deb and Goyal, 1996)."""

import math

from algorithms.operators.mutation import next_mutated
from problems.core.jit.compile import Array, copy, inline, kernel
from problems.core.jit.random import below, uniform
from problems.core.spaces.basic import Bounds

_CROSSOVER_RATE = 0.9
_MUTATION_POWER = 21.0  # the mutation's distribution index, plus 1


@kernel
def cross_and_mutate(bounds: Bounds, parents: Array, pairs: Array, children: Array, random: Array) -> None:
    """Makes a child of each pair. Values are clipped to their bounds, since optima often lie there."""
    size = children.shape[1]
    for row in range(len(children)):
        child, other, bits = children[row], parents[pairs[row, 1]], 0
        copy(parents[pairs[row, 0]], child)
        for index in range(size if uniform(random) < _CROSSOVER_RATE else 0):
            bits = bits >> 2 if index % 16 else below(random, 1 << 32)
            if bits & 1:
                middle, half = 0.5 * (child[index] + other[index]), 0.5 * (child[index] - other[index])
                value = middle + ((bits & 2) - 1) * _spread(uniform(random)) * half
                child[index] = min(max(value, bounds.low[index]), bounds.high[index])
        index = next_mutated(random, -1, size)
        while index < size:
            draw, low, high = 2 * uniform(random), bounds.low[index], bounds.high[index]
            shift = draw ** (1 / _MUTATION_POWER) - 1 if draw < 1 else 1 - (2 - draw) ** (1 / _MUTATION_POWER)
            child[index] = min(max(child[index] + shift * (high - low), low), high)
            index = next_mutated(random, index, size)


@inline
def _spread(draw: float) -> float:
    """The spread factor of SBX with distribution index 15, whose 16th root is quick to take as four square roots."""
    return math.sqrt(math.sqrt(math.sqrt(math.sqrt(2 * draw if draw < 0.5 else 0.5 / (1 - draw)))))
