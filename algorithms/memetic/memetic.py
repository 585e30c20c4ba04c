"""The memetic algorithm."""

import numpy as np

from algorithms.generational import PATIENCE, SEARCH, SIZE, Generational
from algorithms.parameters import Parameter
from problems.core.jit.compile import Array
from problems.core.jit.random import fill_order
from problems.core.scores import COST, Score


class Memetic(Generational):
    """Memetic algorithm. A migrant replaces a worse member and breeds like any other.

    Each member in turn is recombined with another and the child improved by local search. The child competes
    with the member that it resembles, or with the worst if it resembles none. With `room`, members
    are kept far apart at first, so that the population converges only as time runs out. Where the problem can weigh a
    child's gain against the population's entropy, as edge assembly does, that decides instead.
    """

    size = SIZE.with_default(16)
    search = SEARCH.with_default("descent")
    patience = PATIENCE.with_default(10)
    spacing = Parameter(0.3, "a child resembles a member within this share of its mean distance", low=0, high=1)
    room = Parameter(0.0, "in a timed run, a wider spacing that shrinks to 0; its first value", low=0, high=1)
    replacement = Parameter("entropy", "entropy, where offered, or else distance", choices=("entropy", "distance"))

    def start(self) -> None:
        super().start()
        self.order = np.zeros(self.size, np.int64)
        self.turn = 0
        self.span = 0.0  # the mean distance between the first members
        self._breed = self._toolkit.offers.variation.breed if self.replacement == "entropy" else None

    def trials_at_once(self) -> int:
        return 1

    def step(self) -> None:
        if not self._breed or self.pending or self.filled < self.size:
            super().step()
            return
        toolkit, members = self._toolkit, self.members
        pairs, costs = (
            self._next_pairs(max(int(toolkit.offers.evaluation.per_step / 10), 1)),
            members.scores[:, COST].copy(),
        )
        self._breed(*members, pairs, toolkit.random)
        toolkit.note(members, int(members.ranking()[0]))
        self.conclude(bool((members.scores[:, COST] < costs).any()), len(pairs))

    def _next_pairs(self, most: int) -> np.ndarray:
        """Neighbours in an order that is shuffled each generation."""
        if self.turn == 0:
            fill_order(self._toolkit.random, self.order)
        turns = np.arange(self.turn, min(self.turn + most, self.size))
        self.turn = (self.turn + len(turns)) % self.size
        return np.column_stack((self.order[turns], self.order[(turns + 1) % self.size]))

    def vary(self) -> None:
        toolkit, pairs, child = self._toolkit, self._next_pairs(1), self.trial.solutions
        toolkit.recombine(self.members.solutions, pairs, child)
        if (self.members.solutions[pairs[0]] == child).all(axis=1).any():
            toolkit.mutate(child)

    def select(self) -> bool:
        child, score = self.trial.solutions[0], self.trial.score(0)
        if (rival := self._rival(child, score)) is None:
            return False
        beaten = self.members.score(rival)
        self.members.put(rival, child, score)
        return score < beaten

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if self._breed or self.filled < self.size:
            return super().receive(solution, score, row if self.filled == self.size else None)
        return super().receive(solution, score, self._rival(solution, score))

    def _rival(self, solution: Array, score: Score) -> int | None:
        """The member whose place a newcomer takes, if any."""
        toolkit, ranking = self._toolkit, self.members.ranking()
        distances = toolkit.distances(solution, self.members.solutions)
        self.span = self.span or float(distances.mean())
        reach = self.spacing * distances.mean()
        if self.room and toolkit.progress is not None:
            reach = max(reach, self.room * self.span * (1 - toolkit.progress))
        alike = ranking[distances[ranking] <= reach]
        if len(alike):
            return int(alike[-1]) if score <= self.members.score(alike[0]) else None
        return int(ranking[-1]) if score <= self.members.score(ranking[-1]) else None
