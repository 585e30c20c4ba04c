"""Paths from one solution to another, for path relinking in each space."""

from problems.core.jit.compile import Array, copy, kernel
from problems.core.jit.random import shuffle
from problems.core.spaces.basic import PERMUTATION, Bounds


@kernel
def walk_between(bounds: Bounds, first: Array, second: Array, points: Array, work: Array, random: Array) -> None:
    """Gives variables the second solution's values in random order, and stores evenly spaced points of that path."""
    differing = 0
    for index in range(len(first)):
        work[differing] = index
        differing += first[index] != second[index]
    shuffle(random, work[:differing])
    done = 0
    for row in range(len(points)):
        point, stop = points[row], -(-differing * (row + 1) // (len(points) + 1))
        copy(points[row - 1] if row else first, point)
        for index in work[done:stop]:
            if bounds.kind == PERMUTATION:
                for other in work[:differing]:
                    if point[other] == second[index]:
                        point[other] = point[index]
                        break
            point[index] = second[index]
        done = stop
