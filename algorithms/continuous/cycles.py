"""Searches of real variables whose parameters follow a schedule."""

from abc import abstractmethod
from typing import Any

from algorithms.base import Algorithm
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.requirements import check_real, check_size
from problems.core.jit.compile import Array
from problems.core.scores import Score
from problems.core.spaces.basic import Space, sample_rows


class RealCycles(Algorithm):
    """The base of algorithms that run their schedule in cycles, restarting with a longer cycle after each.

    The schedule does not depend on the budget, so a run with a larger budget begins exactly as one with a smaller does.
    """

    growth = Parameter(2.0, "by how much each cycle is longer than the last", low=1, high=100)

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        check_real(space)
        check_size(space, parameters["size"])

    def prepare(self, size: int) -> None:
        self.members = Population.blank(self._toolkit.space, size)
        self.filled = self.restarts = 0
        self.seeded, self.progress = False, 0.0

    @abstractmethod
    def advance(self, progress: float) -> float:
        """Runs one generation, and returns its length as a share of the first cycle.

        `progress` rises from 0, in the first generation of each cycle, towards 1.
        """

    def step(self) -> None:
        if not self.seeded:
            seeds = self.members.rows(slice(self.filled, None))
            sample_rows(self._toolkit.space.bounds, seeds.solutions, self._toolkit.random)
            self._toolkit.evaluate(seeds)
            self.filled, self.seeded = self.members.size, True
            return
        self.progress += self.advance(self.progress) / self.growth ** min(self.restarts, 40)
        if self.progress >= 1 - 1e-12:
            self.filled, self.restarts, self.seeded, self.progress = 0, self.restarts + 1, False, 0.0

    def residents(self) -> Population:
        return self.members.rows(slice(self.filled))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if not self.seeded and self.filled < self.members.size:
            row, self.filled = self.filled, self.filled + 1
        return super().receive(solution, score, row)
