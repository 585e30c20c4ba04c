"""Changes to the order of a vector."""

from problems.core.jit.compile import Array, inline


@inline
def swap(values: Array, first: int, second: int) -> None:
    values[first], values[second] = values[second], values[first]


@inline
def insert(values: Array, source: int, target: int) -> None:
    """Takes out the value at `source` and puts it at `target`; those between slide over."""
    value = values[source]
    for index in range(source, target):
        values[index] = values[index + 1]
    for index in range(source, target, -1):
        values[index] = values[index - 1]
    values[target] = value


@inline
def reverse(values: Array, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        swap(values, first + offset, last - offset)


@inline
def invert(order: Array, position: Array) -> None:
    for index in range(len(order)):
        position[order[index]] = index
