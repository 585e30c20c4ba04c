"""The arrays of an archive, in a form that kernels can take."""

from typing import NamedTuple

from problems.core.jit.compile import Array, copy, routine

# The entries of `counters`: the number of points, and the row of the point that last dominated a new one.
COUNT, DOMINATOR = range(2)


class Front(NamedTuple):
    """Non-dominated points. Costs are stored with a row for each objective, so that loops over points vectorise."""

    solutions: Array  # a row for each point
    costs: Array  # a column for each point
    violation: Array  # one number, which all points share
    counters: Array
    limit: int  # the number of points that thinning leaves
    # The rest is workspace for thinning. This is each point's latest `_shifted_distance`.
    isolation: Array
    scaled: Array  # the normalised costs, padded with zeros to at least three rows
    squares: Array  # the squared shifted distances from one point to all others
    square_bits: Array  # `squares` viewed as integers, which sort the same way and whose minimum vectorises


@routine
def remove(front: Front, row: int) -> None:
    """Removes a point by moving the last one into its place."""
    last = front.counters[COUNT] = front.counters[COUNT] - 1
    copy(front.solutions[last], front.solutions[row])
    for objective in range(len(front.costs)):
        front.costs[objective, row] = front.costs[objective, last]
