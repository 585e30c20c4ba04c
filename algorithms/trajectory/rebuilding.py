"""A cooling whose moves are a problem's own ruin and recreate."""

import numpy as np

from algorithms.toolkit import Toolkit
from algorithms.trajectory.walker import UNLIMITED, Walker
from problems.core.compile import Array
from problems.core.moves import LEFT
from problems.core.scores import Score


class RebuildingWalker(Walker):
    """It makes `length` moves from the point `warmth` before the cold end, or with `timed` cools as time runs out."""

    def __init__(self, toolkit: Toolkit, length: int, warmth: float = 1.0, timed: bool = False) -> None:
        super().__init__(toolkit, length)
        self._warmth, self._timed = warmth, timed
        self.length = length
        self.memory = np.zeros(toolkit.space.size + 2)

    @property
    def progress(self) -> float | None:
        return self._toolkit.progress if self._timed else None

    def start(self, solution: Array, score: Score) -> None:
        super().start(solution, score)
        self.walk.counters[LEFT] = self.length

    def _advance(self, allowance: float) -> bool:
        toolkit, counters, pace = self._toolkit, self.walk.counters, self._warmth / self.length
        cooling = 1 - pace * float(counters[LEFT]), pace
        if self.progress is not None:
            cooling, counters[LEFT] = (self.progress, 0.0), UNLIMITED
        assert toolkit.offers.anneal
        toolkit.offers.anneal(self.walk, self.memory, cooling, allowance, toolkit.random)
        counters[LEFT] = min(counters[LEFT], self.length)
        return bool(counters[LEFT] <= 0)
