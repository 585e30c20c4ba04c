"""The base of the algorithms that move a single solution."""

from abc import abstractmethod

import numpy as np

from algorithms.base import Algorithm
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.trajectory.walker import Walker
from problems.core.jit.compile import Array
from problems.core.scores import Score

_PAIR = np.array([[0, 1]])


class Trajectory(Algorithm):
    """Runs a `Walker` in phases, and restarts after `patience` phases without an improvement.

    Its one member is the best solution since the last restart.
    """

    migrant = Parameter(
        "adopt",
        "adopt a better migrant, or also blend any migrant with the own best",
        choices=("adopt", "blend"),
    )
    patience = Parameter(100, "phases without a gain before a restart", low=1, high=10**15)

    def start(self) -> None:
        self.members = Population.blank(self._toolkit.space, 1)
        self.walker = self.new_walker()
        self.started = False
        self.idle = self.restarts = 0

    @abstractmethod
    def new_walker(self) -> Walker: ...

    @abstractmethod
    def next_phase(self) -> None:
        """Starts the walker again after it has ended."""

    def step(self) -> None:
        if not self.started:
            self._toolkit.create(self.members.solutions)
            self._toolkit.evaluate(self.members)
            self._go_to(self.members)
        finished = self.walker.advance(self._toolkit.offers.evaluation.per_step)
        self._keep(self.walker.best)
        if finished:
            self.idle += 1
            if self.idle > self.patience:
                self.started = False
                self.restarts += 1
            else:
                self.next_phase()

    def residents(self) -> Population:
        return self.members.rows(slice(int(self.started)))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        arrival = Population(solution[None].copy(), np.array([score]))
        if not self.started:
            self.members.put(0, solution, score)
        elif self.migrant == "blend":
            parents = np.array([solution, self.members.solutions[0]])
            self._keep(arrival)
            self._toolkit.recombine(parents if row is not None else parents[::-1].copy(), _PAIR, arrival.solutions)
            self._toolkit.evaluate(arrival)
        elif row is None:
            return False
        self._go_to(arrival)
        return True

    def reassess(self) -> None:
        super().reassess()
        if self.started:
            self._go_to(self.members)

    def _go_to(self, place: Population) -> None:
        if not self.started:
            self.started, self.idle = True, 0
        self._keep(place)
        self.walker.start(place.solutions[0], place.score(0))

    def _keep(self, found: Population) -> None:
        """Keeps a solution if it is the best yet. Only a gain beyond rounding errors postpones the restart."""
        score, best = found.score(0), self.members.score(0)
        if score < best:
            self.members.put(0, found.solutions[0], score)
            if score[0] < best[0] or not best[1] - score[1] < 1e-12 * abs(score[1]):
                self.idle = 0
