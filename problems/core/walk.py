"""The state of a search that moves one solution."""

from typing import NamedTuple

from problems.core.jit.compile import Array

CURRENT, BEST = 0, 1
IDLE, PATIENCE, LEFT = range(3)


class Walk(NamedTuple):
    """Where a single-solution search stands."""

    solutions: Array  # rows CURRENT and BEST
    scores: Array
    counters: Array  # moves since the last gain (IDLE), how many may be (PATIENCE), and moves LEFT in all
