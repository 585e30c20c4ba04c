"""Basic operations on a tour. `tour` lists the nodes in order, and `position` holds each node's index in it."""

from problems.core.jit.compile import Array, inline, routine


@inline
def wrap(index: int, size: int) -> int:
    """`index % size` without a division, for an index from `-size` to `2 * size - 1`."""
    return index - size if index >= size else index + size if index < 0 else index


@inline
def beside(tour: Array, position: Array, node: int, direction: int) -> int:
    """The node after this one if `direction` is 1, the one before if it is -1."""
    return tour[wrap(position[node] + direction, len(tour))]


@inline
def steps(position: Array, start: int, end: int, direction: int) -> int:
    """How many edges lead from one node to another in this direction."""
    return wrap((position[end] - position[start]) * direction, len(position))


@routine
def reverse_span(tour: Array, position: Array, start: int, length: int) -> None:
    """Reverses `length` nodes from index `start` on, round the end if need be."""
    size = len(tour)
    left, right = wrap(start, size), wrap(wrap(start, size) + length - 1, size)
    for _ in range(length // 2):
        first, second = tour[left], tour[right]
        tour[left], tour[right] = second, first
        position[second], position[first] = left, right
        left = left + 1 if left + 1 < size else 0
        right = right - 1 if right > 0 else size - 1


@routine
def reverse_path(tour: Array, position: Array, first: int, last: int) -> None:
    """Reverses the path from `first` forwards to `last`, or the rest of a symmetric tour if that is shorter."""
    length = steps(position, first, last, 1) + 1
    start = position[first]
    if 2 * length > len(tour):
        start, length = position[last] + 1, len(tour) - length
    reverse_span(tour, position, start, length)


@routine
def exchange_paths(tour: Array, position: Array, first: int, second: int, third: int) -> None:
    """Cuts before three nodes, given in tour order, and swaps two of the three paths without reversing any."""
    size = len(tour)
    one, two = steps(position, first, second, 1), steps(position, second, third, 1)
    three, start = size - one - two, position[first]
    # Exchanging any two of the three paths gives the same cycle, so the longest stays.
    if one >= two and one >= three:
        start, one, two = position[second], two, three
    elif two >= three:
        start, one, two = position[third], three, one
    reverse_span(tour, position, start, one)
    reverse_span(tour, position, start + one, two)
    reverse_span(tour, position, start, one + two)
