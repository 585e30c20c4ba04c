"""A front as kernels see it."""

from typing import NamedTuple

from problems.core.jit.compile import Array, copy, routine

COUNT, DOMINATOR = range(2)  # the entries of `counters`


class Front(NamedTuple):
    """Arrays with a row per objective let loops over the points vectorise."""

    solutions: Array
    costs: Array
    violation: Array
    counters: Array
    limit: int
    needs: Array  # this and the rest are scratch for thinning
    scaled: Array  # at least three rows
    squares: Array
    square_bits: Array  # the same memory as whole numbers, which order alike and have a vector minimum


@routine
def remove(front: Front, row: int) -> None:
    last = front.counters[COUNT] = front.counters[COUNT] - 1
    copy(front.solutions[last], front.solutions[row])
    for objective in range(len(front.costs)):
        front.costs[objective, row] = front.costs[objective, last]
