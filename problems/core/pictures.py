"""What a solution looks like, as plain data. The report draws it."""

from typing import NamedTuple

from problems.core.jit.compile import Array


class Routes(NamedTuple):
    points: Array  # a row of x and y per node
    routes: list[Array]  # the nodes of each in order; a closed one ends with its first
    names: list[str] | None = None


class Schedule(NamedTuple):
    """A Gantt chart. Each array has an entry for each operation."""

    jobs: Array
    machines: Array
    starts: Array
    lengths: Array


Picture = Routes | Schedule | None
