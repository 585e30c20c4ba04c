"""The memetic algorithm."""

import numpy as np

from algorithms.generational import PATIENCE, SEARCH, SIZE, Generational
from algorithms.memetic.breeding import Breeder
from algorithms.parameters import Parameter
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.jit.random import fill_order
from problems.core.scores import Score


class Memetic(Generational):
    """Memetic algorithm. A migrant replaces a worse member and breeds like any other.

    Each member in turn is recombined with another, and the child is improved by local search. The child competes with
    the members that are close to it, or with the worst member if none is. With `room`, members are kept far apart at
    first, so that the population converges only as time runs out. Some problems offer a crossover that weighs a child's
    gain against the loss of entropy in the population, as edge assembly does. That then decides on replacement instead,
    and migrants wait until the population has converged. So does the best member from before a restart.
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
        self.initial_distance = 0.0  # the mean distance between the first members
        self.own = 0  # if the members are a hand from a shared population, how many of them this island improves
        breed = self._toolkit.offers.breed
        self._breeds = bool(breed) and self.replacement == "entropy"
        if breed and self._breeds:
            self.breeder = Breeder(self._toolkit, breed, self.members)

    def adopt(self, row: int, migrant: bool) -> None:
        if self._breeds:
            self.breeder.note_change()

    def forget(self) -> None:
        if self._breeds:
            self.breeder.restart()

    def offspring_size(self) -> int:
        return 1

    def step(self) -> None:
        if self.own:
            self.breeder.breed_hand(self.own, self.filled)
            return
        if self._breeds and not self.pending and self.filled < self.size and self.breeder.cut_short(self.filled):
            self.filled = self.size
        if not self._breeds or self.pending or self.filled < self.size:
            super().step()
            return
        gained, count = self.breeder.breed(self.idle)
        if self.breeder.may_restart:
            self.conclude(gained, count)
        else:
            self.idle = 0 if gained else self.idle + count

    def _next_pair(self) -> Array:
        """Parents are neighbours in an order that is shuffled for each pass."""
        if self.turn == 0:
            fill_order(self._toolkit.random, self.order)
        turn, self.turn = self.turn, (self.turn + 1) % self.size
        return self.order[None, [turn, self.turn]]

    def vary(self) -> None:
        toolkit, pairs, child = self._toolkit, self._next_pair(), self.offspring.solutions
        toolkit.recombine(self.members.solutions, pairs, child)
        if (self.members.solutions[pairs[0]] == child).all(axis=1).any():
            toolkit.mutate(child)

    def select(self) -> bool:
        child, score = self.offspring.solutions[0], self.offspring.score(0)
        if (rival := self._rival(child, score)) is None:
            return False
        beaten = self.members.score(rival)
        self.members.put(rival, child, score)
        return score < beaten

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if self._breeds and (self.filled or self.restarts):
            return self.breeder.welcome(solution, score)
        if self.filled < self.size:
            return super().receive(solution, score, None)
        return super().receive(solution, score, self._rival(solution, score))

    def settle(self, solution: Array, score: Score) -> None:
        if self.filled < self.size:
            super().receive(solution, score, None)
        else:
            super().settle(solution, score)

    def join_pool(self, pool: Population) -> None:
        """The pool takes the place of the members. If it is smaller, new solutions fill the rest."""
        self.filled, self.idle = min(pool.size, self.size), 0
        self.adopt(0, migrant=True)
        self.members.solutions[: self.filled], self.members.scores[: self.filled] = pool.rows(slice(self.filled))

    def take_hand(self, hand: Population, own: int) -> None:
        """As `join_pool`, but only the first `own` members are improved, and the others are their mates."""
        self.breeder.restart()
        self.join_pool(hand)
        self.own = own

    def residents(self) -> Population:
        return self.members.rows(slice(self.own or self.filled))

    def _rival(self, solution: Array, score: Score) -> int | None:
        """Returns the row that a new solution replaces, or None if it is refused.

        If some members are close to it, it must be as good as the best of them, and replaces the worst of them.
        """
        toolkit, ranking = self._toolkit, self.members.ranking()
        distances = toolkit.distances(solution, self.members.solutions)
        self.initial_distance = self.initial_distance or float(distances.mean())
        radius = self.spacing * distances.mean()
        if self.room and toolkit.progress is not None:
            radius = max(radius, self.room * self.initial_distance * (1 - toolkit.progress))
        similar = ranking[distances[ranking] <= radius]
        if len(similar):
            return int(similar[-1]) if score <= self.members.score(similar[0]) else None
        return int(ranking[-1]) if score <= self.members.score(ranking[-1]) else None
