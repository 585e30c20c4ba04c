"""Four evolutionary algorithms for several objectives."""

from typing import Any

import numpy as np

from algorithms.cellular.cellular import torus_neighbours
from algorithms.de.codes import Argsort, Code
from algorithms.de.strategies import RAND_1, make_trials
from algorithms.generational import MOST_MEMBERS
from algorithms.operators.mutation import relabel_rows
from algorithms.parameters import Parameter
from algorithms.pareto.base import ParetoAlgorithm
from algorithms.pareto.sorting import pareto_ranking
from problems.core.compile import Array, kernel
from problems.core.random import below
from problems.core.spaces import CATEGORICAL, PERMUTATION, REAL


class NonDominatedSorting(ParetoAlgorithm):
    """NSGA-II. A migrant replaces a member of the lowest rank.

    Parents win binary tournaments. Members and children survive by their front, and then by crowding distance.
    """

    def start(self) -> None:
        super().start()
        self._pairs = np.zeros((self.size, 2), np.int64)

    def vary(self) -> None:
        _draw_rows(self._pairs.reshape(-1), self.size, 2, self._toolkit.random)
        self.breed(self.members.solutions, self._pairs)


class DifferentialFront(ParetoAlgorithm):
    """Differential evolution for several objectives. A migrant replaces a member of the lowest rank.

    As in GDE3 (Kukkonen and Lampinen, 2005), a trial and its parent first face each other, and those that
    neither lose nor tie survive as in NSGA-II.
    """

    size = Parameter(100, "members of the population", low=4, high=MOST_MEMBERS)
    f = Parameter(0.5, "weight of the difference", low=1e-6, high=2)
    cr = Parameter(0.0, "crossover rate; 0 draws a low or a high one for each trial", low=0, high=1)

    def start(self) -> None:
        super().start()
        space = self._toolkit.space
        self._code: Any = None if space.kind == REAL else (Argsort if space.kind == PERMUTATION else Code)(space)
        self._box, self._controls = np.zeros((2, space.size)), np.tile((self.f, self.cr), (self.size, 1))
        self._box[0], self._box[1] = self._code.box() if self._code else (space.low, space.high)
        self._scheme = np.array([RAND_1, False, bool(self._code and self._code.redraws), self.size])

    def vary(self) -> None:
        random, generator = self._toolkit.random, self._toolkit.generator()
        keys, trials = self.members.solutions, self._trial.solutions
        if not self.cr:
            self._controls[:, 1] = np.where(generator.random(self.size) < 0.6, 0.1, 0.95)
        if self._code:
            keys = np.array([self._code.encode(*pair) for pair in zip(keys, generator.random(keys.shape))])
            trials = np.empty_like(keys)
        make_trials(keys, self.members.scores, trials, self._controls, self._box, self._scheme, random)
        if self._code:
            self._code.decode(trials, self._trial.solutions, random)

    def select(self) -> None:
        old, new = self.members.scores, self._trial.scores
        won, lost = (new <= old).all(axis=1), (old <= new).all(axis=1)
        old[won], new[lost & ~won] = np.inf, np.inf
        super().select()


class CellularFront(ParetoAlgorithm):
    """Cellular genetic algorithm with an archive. A migrant takes the cell that is most like it in costs.

    As in MOCell (Nebro and others, 2009), a neighbour mates with a solution of the archive. The child takes the
    cell if it ranks higher among all members and children.
    """

    feedback = Parameter(0.5, "probability that the mate comes from the archive, not the torus", low=0, high=1)

    def start(self) -> None:
        super().start()
        self._neighbours = torus_neighbours(self.size, "moore")

    def vary(self) -> None:
        generator, archive, cells = self._toolkit.generator(), self._toolkit.archive, np.arange(self.size)
        pairs = self._neighbours[cells[:, None], generator.integers(8, size=(self.size, 2))]
        fed = np.flatnonzero(generator.random(self.size) < self.feedback * bool(archive.size))
        mates = archive.front.solutions[generator.integers(max(archive.size, 1), size=len(fed))]
        pairs[fed, 1] = self.size + np.arange(len(fed))
        self.breed(np.vstack((self.members.solutions, mates)), np.ascontiguousarray(pairs))

    def select(self) -> None:
        places = np.argsort(pareto_ranking(self._pool.scores))
        won = np.flatnonzero(places[self.size :] < places[: self.size])
        self.members.solutions[won], self.members.scores[won] = self._trial.rows(won)

    def room_for(self, outcome: Array) -> int:
        gaps = np.minimum(np.abs(self.members.scores - outcome), 1e300)
        return int((gaps / (gaps.mean(axis=0) + 1e-300)).sum(axis=1).argmin())


class SimpleEvolution(ParetoAlgorithm):
    """Global SEMO. A migrant joins the archive, which is its population.

    It mutates random solutions of the archive, which begins with one. Of n labels, each changes with probability 1/n.
    """

    size = Parameter(100, "children that are made at a time; 1 is the original", low=1, high=MOST_MEMBERS)
    cr = Parameter(0.0, "probability that a child has a second parent, which is near the first", low=0, high=1)

    def start(self) -> None:
        super().start()
        self._rows = np.zeros(self.size, np.int64)

    def step(self) -> None:
        toolkit = self._toolkit
        if toolkit.archive.size:
            self.filled = self.size
            super().step()
            return
        toolkit.create((first := self.members.rows(slice(1))).solutions)
        toolkit.evaluate_objectives(first)
        self.filled = 1

    def vary(self) -> None:
        toolkit, archive, children = self._toolkit, self._toolkit.archive, self._trial.solutions
        _draw_rows(self._rows, archive.size, 1, toolkit.random)
        children[:] = archive.front.solutions[self._rows]
        if crossed := round(self.cr * self.size):
            rivals, costs = toolkit.generator().integers(archive.size, size=(crossed, 4)), archive.front.costs
            scales = np.ptp(costs[:, : archive.size], axis=1)[:, None, None] + 1e-300
            nearest = (
                (np.abs(costs[:, rivals] - costs[:, self._rows[:crossed], None]) / scales).sum(axis=0).argmin(axis=1)
            )
            pairs = np.column_stack((self._rows[:crossed], rivals[np.arange(crossed), nearest]))
            toolkit.recombine(archive.front.solutions, pairs, children[:crossed])
        if toolkit.space.kind == CATEGORICAL:
            relabel_rows(self._bounds, children, toolkit.random)
        else:
            toolkit.mutate(children)

    def select(self) -> None:
        """The archive has chosen. The members only show the latest children."""
        self.members.solutions[:], self.members.scores[:] = self._trial


@kernel
def _draw_rows(rows: Array, bound: int, rivals: int, random: Array) -> None:
    """Each is the lowest of so many draws."""
    for index in range(len(rows)):
        rows[index] = bound
        for _ in range(rivals):
            rows[index] = min(rows[index], below(random, bound))
