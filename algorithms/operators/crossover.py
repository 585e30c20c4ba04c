"""Crossover for each space."""

from problems.core.jit.compile import Array, kernel, routine
from problems.core.jit.random import below, uniform
from problems.core.spaces.basic import CATEGORICAL, PERMUTATION, REAL, Bounds


@kernel
def cross_rows(bounds: Bounds, parents: Array, pairs: Array, children: Array, taken: Array, random: Array) -> None:
    for row in range(len(children)):
        first, second, child = parents[pairs[row, 0]], parents[pairs[row, 1]], children[row]
        if bounds.kind == PERMUTATION:
            _cross_orders(first, second, child, taken, random)
        elif bounds.kind == CATEGORICAL or uniform(random) < 0.5:
            for index in range(len(child)):
                child[index] = first[index] if uniform(random) < 0.5 else second[index]
        else:  # blend crossover: anywhere between the parents, or up to half their distance beyond
            for index in range(len(child)):
                share = 2 * uniform(random) - 0.5
                if bounds.kinds[index] == CATEGORICAL:
                    share = 1.0 * (share > 0.5)
                value = first[index] + share * (second[index] - first[index])
                child[index] = min(
                    max(value if bounds.kind == REAL else round(value), bounds.low[index]), bounds.high[index]
                )


@routine
def _cross_orders(first: Array, second: Array, child: Array, taken: Array, random: Array) -> None:
    """A block of the first parent stays in place, and the rest follows the second parent's order.

    What matters in a permutation may be order or position, so half the time the second parent's values also
    keep their positions where they can.
    """
    size = len(child)
    start, stop = below(random, size), below(random, size)
    start, stop = min(start, stop), max(start, stop) + 1
    taken[:] = 0
    child[:] = -1
    for index in range(start, stop):
        child[index], taken[int(first[index])] = first[index], 1
    for index in range(size if uniform(random) < 0.5 else 0):
        if child[index] < 0 and not taken[int(second[index])]:
            child[index], taken[int(second[index])] = second[index], 1
    source = 0
    for index in range(size):
        if child[index] < 0:
            while taken[int(second[source])]:
                source += 1
            child[index] = second[source]
            source += 1
