"""Permutation variants of DE that try a few moves on each child, from Onwubolu and Davendra (eds.), 2009."""

import numpy as np

from algorithms.de.evolution import DECODER, DifferentialEvolution
from algorithms.operators.selection import keep_no_worse
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.trajectory.polisher import Polisher
from problems.core.jit.compile import Array, kernel
from problems.core.jit.random import below, other_than
from problems.core.moves.sequences import insert, swap


class _Hybrid(DifferentialEvolution):
    permutations_only = True

    def start(self) -> None:
        super().start()
        self.round = 0  # how many moves have been tried on the current children
        self._moved = Population.blank(self._toolkit.space, self.size)

    def _try_move(self, source: Array, inserts: bool) -> Population:
        """Returns evaluated copies of the rows of `source`, each after one random insertion or swap."""
        self._moved.solutions[:] = source
        _move_rows(self._moved.solutions, inserts, self._toolkit.random)
        self._toolkit.evaluate(self._moved)
        return self._moved


class SwapHybrid(_Hybrid):
    """DE with random exchanges written back into each child. A migrant replaces a worse member."""

    swaps = Parameter(20, "exchanges tried on each child", low=1, high=10**9)
    keep = Parameter(0.6, "probability that a worse exchange is undone", low=0, high=1)
    keep_best = Parameter("yes", "whether a child ends as its best variant, or its last", choices=("yes", "no"))

    def start(self) -> None:
        super().start()
        self.walk = Population.blank(self._toolkit.space, self.size)  # where each child's series of swaps has got to

    def improve(self) -> bool:
        if self.seeding or self.round == self.swaps:
            finished = super().improve()
            self.round *= not finished
            return finished
        if self.round == 0:
            self.walk.solutions[:], self.walk.scores[:] = self.offspring
        moved = self._try_move(self.walk.solutions, inserts=False)
        accepts_worse = self._toolkit.generator().random(self.size) > self.keep
        accepts_worse[self.walk.ranking()[0]] = False
        self.walk.scores[accepts_worse] = np.inf
        keep_no_worse(*self.walk, *moved, self._gains)
        if self.keep_best == "no":
            self.offspring.scores[:] = np.inf
        keep_no_worse(*self.offspring, *self.walk, self._gains)
        self.round += 1
        return False

    def rewrites_keys(self) -> bool:
        return True


class EnhancedDE(_Hybrid):
    """Enhanced DE: a repaired child gets one swap and one insertion. A migrant replaces a worse member.

    When the best member has not improved for some generations, local search is applied to it.
    """

    decoder = DECODER.with_default("enhanced")
    stagnation = Parameter(5, "generations without a new best before its descent", low=1, high=10**9)

    def start(self) -> None:
        super().start()
        self.stalled = 0
        self.best_member = Population.blank(self._toolkit.space, 1)
        self.descent = Polisher(self._toolkit, "descent", self._toolkit.space.size)

    def step(self) -> None:
        if self.stalled < self.stagnation or self.filled < self.size:
            super().step()
        elif self.descent.advance(self.best_member, 1):
            self.stalled, row = 0, int(self.members.ranking()[0])
            if self.best_member.score(0) < self.members.score(row):
                self.receive(self.best_member.solutions[0], self.best_member.score(0), row)

    def improve(self) -> bool:
        if not self.seeding and self.round < 2:
            moved = self._try_move(self.offspring.solutions, inserts=self.round == 1)
            keep_no_worse(*self.offspring, *moved, self._gains)
            self.round += 1
            return False
        finished = super().improve()
        self.round *= not finished
        return finished

    def select(self) -> bool:
        gained, row = super().select(), int(self.members.ranking()[0])
        self.stalled = 0 if self.members.score(row) < self.best_member.score(0) else self.stalled + 1
        self.best_member.put(0, self.members.solutions[row], self.members.score(row))
        return gained

    def forget(self) -> None:
        super().forget()
        self.stalled = 0


@kernel
def _move_rows(solutions: Array, inserts: bool, random: Array) -> None:
    for row in range(len(solutions)):
        first = below(random, solutions.shape[1])
        second = other_than(random, solutions.shape[1], first)
        if inserts:
            insert(solutions[row], min(first, second), max(first, second))
        else:
            swap(solutions[row], first, second)
