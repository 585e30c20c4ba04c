"""Parts: smaller problems that arise when most of a solution is held fixed.

A part is an ordinary problem, so any algorithm can search it with the kernels that are already compiled.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from problems.core.jit.compile import Array
from problems.core.offers import Evaluation

_MANY_ITEMS = 1000


class Part(NamedTuple):
    problem: Any  # a `BaseProblem`
    start: Array  # the solution of the part that leaves the whole solution as it is
    lift: Callable[[Array], Array]  # turns a solution of the part into one of the whole problem
    embedded: bool = False  # whether its fitness calls the whole problem's, which then counts and scores for it


class Decomposition(ABC):
    """How a problem makes parts of itself. A region is a mask over elements, whose meaning the problem chooses."""

    adds = False  # whether the gains of regions add up, so that a joined solution is about as good as they promise
    timed = True  # whether its parts serve one cooling over the whole run, and not many short ones
    layers = 1  # how many answers for one region are recombined; all islands wait for that
    group = 5  # solutions in an island's first merge; the more there are, the less they all agree on

    def attach(self, evaluation: Evaluation, meter: Array) -> None:  # noqa: B027
        """Gives it an island's own fitness and meter, before it makes parts for that island."""

    @abstractmethod
    def part(self, solutions: Array, region: Array) -> Part | None:
        """The part in which the first solution may change. None if too little is left to search.

        `region` says for each element whether it may change. If there are several solutions, whatever they all agree
        on is fixed too. The solutions must be feasible.
        """

    @abstractmethod
    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        """For each element, the number of its region. There are at most `count`, and their borders are random."""

    @abstractmethod
    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        """A solution with the changes of all `answers`, best first. Each has changed the region of that number."""

    def recombine(self, solutions: Array) -> Array:
        """A solution made of pieces of these, which is at least as good as the first."""
        return solutions[0]


def bisect(sizes: Array, count: int, position: Callable[[Array], Array], generator: np.random.Generator) -> Array:
    """Numbers items so that they form `count` groups of about equal total size, by cutting groups in two.

    `position(items)` gives the items' places along some random line.
    """
    groups, waiting = np.zeros(len(sizes), np.int64), [(np.arange(len(sizes)), 0, min(count, len(sizes)))]
    while waiting:
        items, first, count = waiting.pop()
        groups[items] = first
        if count > 1:
            # Cutting always in the middle would put a border through the centre every time.
            few = int(generator.integers(max(count // 3, 1), count // 2 + 1))
            places = position(items)
            if len(items) > _MANY_ITEMS:  # 16 bits are sorted in linear time
                places = ((places - places.min()) * (65_535 / (np.ptp(places) or 1))).astype(np.uint16)
            items = items[np.argsort(places, kind="stable")]
            ends = sizes[items].cumsum()
            cut = int(np.searchsorted(ends - sizes[items] / 2, ends[-1] * few / count))
            cut = min(max(cut, few), len(items) - (count - few))
            waiting += [(items[:cut], first, few), (items[cut:], first + few, count - few)]
    return groups
