"""Whose migrant an island's best solution descends from."""

import numpy as np

from algorithms.state import Stateful
from algorithms.toolkit import Toolkit
from islands.cooperation.strategy import Migrant

NATIVE = -1
_REMEMBERED = 3


class Lineage(Stateful):
    """Kernels keep no family trees, so descent is judged by nearness.

    A new best descends from the nearest of the latest accepted migrants and the best of the epoch before.
    """

    def __init__(self, toolkit: Toolkit) -> None:
        self._toolkit = toolkit
        self.solutions = np.zeros((1 + _REMEMBERED, toolkit.space.size), toolkit.space.dtype)  # the own best first
        self.sources = np.full(1 + _REMEMBERED, NATIVE)
        self.arrivals = 0

    def welcome(self, migrant: Migrant) -> None:
        row = 1 + self.arrivals % _REMEMBERED
        self.solutions[row], self.sources[row] = migrant.solution, migrant.source
        self.arrivals += 1

    def trace(self, epoch_ended: bool) -> int:
        """The sender, or NATIVE. Only the end of an epoch leaves a mark, so that stopping changes nothing."""
        best, source = self._toolkit.record.solutions[0], self.sources[0]
        if self.arrivals and (best != self.solutions[0]).any():
            source = self.sources[self._toolkit.distances(best, self.solutions[: 1 + self.arrivals]).argmin()]
        if epoch_ended:
            self.solutions[0], self.sources[0] = best, source
        return int(source)
