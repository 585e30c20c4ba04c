"""Estimates from which island's migrant an island's best solution descends."""

import numpy as np

from algorithms.state import State, Stateful
from algorithms.toolkit import Toolkit
from islands.cooperation.strategy import Migrant

NATIVE = -1  # in place of a source island: it descends from no migrant
_REMEMBERED = 3  # how many of the latest accepted migrants are kept


class Lineage(Stateful):
    """Algorithms do not record parents, so descent is judged by distance.

    A new best is taken to descend from the nearest of the latest accepted migrants and the previous epoch's best.
    """

    def __init__(self, toolkit: Toolkit) -> None:
        self._toolkit = toolkit
        self.solutions = np.zeros((1 + _REMEMBERED, toolkit.space.size), toolkit.space.dtype)  # row 0 is the best
        self.sources = np.full(1 + _REMEMBERED, NATIVE)
        self.arrivals = 0

    def state(self) -> State:
        return super().state() | {"solutions": self.solutions[: 1 + self.arrivals]}

    def restore(self, state: State) -> None:
        super().restore(state | {"solutions": np.resize(state["solutions"], self.solutions.shape)})

    def welcome(self, migrant: Migrant) -> None:
        row = 1 + self.arrivals % _REMEMBERED
        self.solutions[row], self.sources[row] = migrant.solution, migrant.source
        self.arrivals += 1

    def trace(self, epoch_ended: bool) -> int:
        """Returns the island from whose migrant the present best descends, or NATIVE.

        The state changes only at the end of an epoch, so that stopping and resuming within one gives the same answers.
        """
        best, source = self._toolkit.record.solutions[0], self.sources[0]
        if self.arrivals and (best != self.solutions[0]).any():
            source = self.sources[self._toolkit.distances(best, self.solutions[: 1 + self.arrivals]).argmin()]
        if epoch_ended:
            self.solutions[0], self.sources[0] = best, source
        return int(source)
