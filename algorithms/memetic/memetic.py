"""The memetic algorithm."""

import numpy as np

from algorithms.generational import PATIENCE, SEARCH, SIZE, Generational
from algorithms.parameters import Parameter
from problems.core.random import fill_order
from problems.core.scores import COST


class Memetic(Generational):
    """Memetic algorithm. A migrant replaces a worse member and breeds like any other.

    Each member in turn is recombined with another and the child improved by local search. The child competes
    with the member that it resembles, or with the worst if it resembles none. Where the problem can weigh a
    child's gain against the population's entropy, as edge assembly does, that decides instead.
    """

    size = SIZE.with_default(16)
    search = SEARCH.with_default("descent")
    patience = PATIENCE.with_default(10)
    spacing = Parameter(0.3, "a child resembles a member within this share of its mean distance", low=0, high=1)
    replacement = Parameter("entropy", "entropy, where offered, or else distance", choices=("entropy", "distance"))

    def start(self) -> None:
        super().start()
        self.order = np.zeros(self.size, np.int64)
        self.turn = 0
        self._breed = self._toolkit.offers.breed if self.replacement == "entropy" else None

    def brood(self) -> int:
        return 1

    def step(self) -> None:
        if not self._breed or self.pending or self.filled < self.size:
            super().step()
            return
        toolkit, members = self._toolkit, self.members
        pairs, costs = (
            self._next_pairs(max(int(toolkit.offers.stride / 10), 1)),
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
        distances = self._toolkit.distances(child, self.members.solutions)
        rival = int(distances.argmin())
        if distances[rival] > self.spacing * distances.mean():
            rival = int(self.members.ranking()[-1])
        beaten = self.members.score(rival)
        if score <= beaten:
            self.members.put(rival, child, score)
        return score < beaten
