"""Searches of real variables that keep one point."""

from abc import abstractmethod

from algorithms.base import Algorithm
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import Score


class OnePoint(Algorithm):
    """The base of such searches. Each begins at a random point, and begins again if `advance` clears `started`."""

    def start(self) -> None:
        self.members, self.started, self.restarts = Population.blank(self._toolkit.space, 1), False, 0

    @abstractmethod
    def advance(self) -> None:
        """Makes one step from the point."""

    def step(self) -> None:
        if self.started:
            self.advance()
            return
        first = self._toolkit.population(1)
        self._toolkit.evaluate(first)
        self.receive(first.solutions[0], first.score(0), 0)

    def residents(self) -> Population:
        return self.members.rows(slice(int(self.started)))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if self.started and row is None:
            return False
        self.members.put(0, solution, score)
        self.started = True
        self.moved_to(solution)
        return True

    @abstractmethod
    def moved_to(self, solution: Array) -> None:
        """Called when `receive` has replaced the point."""
