"""Coordinated retry, after Wolz's fcmaes."""

from typing import Any

import numpy as np

from algorithms.base import Algorithm
from algorithms.cma.gaussian import MEAN, SIGMA, Gaussian, learn, sample, standard_rates
from algorithms.cma.strategy import CMAES, scaled
from algorithms.parameters import Parameter
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import COST, FAILED, Score
from problems.core.spaces.basic import Space

_LOW, _HIGH, _START, _STEPS = range(4)  # the rows of `box`, in which each variable ranges from 0 to 1
_FRESH_SEARCHES = 50  # the first ones; with fewer results to choose from, all later searches crowd into one valley
_GROWTH_SEARCHES, _MOST_GROWTH = 50, 50  # searches grow by their first length after so many, up to this factor


class CoordinatedRetry(Algorithm):
    """Many short searches, each by DE and then CMA-ES. A migrant joins the results that it keeps.

    Half the searches start afresh. The others keep to a box around a good result, whose sides follow from its distance
    to another. That suits rugged functions on which good solutions share some of their values.
    """

    size = Parameter(200, "results that are kept", low=2, high=5000)
    samples = Parameter(31, "points per generation", low=6, high=2048)
    length = Parameter(50, "generations of the first searches; later ones are longer", low=2, high=10**6)
    spacing = Parameter(0.15, "distance within which only the better result is kept", low=0, high=1)

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        CMAES.check(space, parameters)

    def start(self) -> None:
        space = self._toolkit.space
        self.members, self.champion = Population.blank(space, self.size), Population.blank(space, 1)
        self.current, self._offspring = Population.blank(space, self.samples), Population.blank(space, self.samples)
        self.gaussian = Gaussian(np.zeros((5, space.size)), np.zeros(2), np.eye(space.size), np.eye(space.size))
        self._draws, self._steps = np.zeros((2, self.samples, space.size))
        self._span, self._rates = space.high - space.low, standard_rates(space.size, self.samples)
        self.box, self.rival = np.zeros((4, space.size)), np.zeros(2)
        self.filled = self.searches = self.generation = self.switch = self.end = 0
        self._begin()

    def _begin(self) -> None:
        generator, box = self._toolkit.generator(), self.box
        box[_LOW], box[_HIGH], box[_STEPS], self.rival[:] = 0, 1, generator.uniform(0.05, 0.1), FAILED
        box[_START] = generator.random(box.shape[1])
        if self.searches >= _FRESH_SEARCHES and self.filled > 1 and generator.random() < 0.5:
            ranks = generator.geometric(generator.uniform(0.1, 0.2), 2).cumsum() - 1
            rows = self.residents().ranking()[ranks if ranks[1] < self.filled else [0, 1]]
            better, other = scaled(self._toolkit.space, self.members.solutions[rows])
            reach = np.abs(better - other) * generator.uniform(0.5, 1)
            half = np.maximum(reach * generator.uniform(2, 4), 1e-4)
            box[_LOW], box[_HIGH] = np.maximum(better - half, 0), np.minimum(better + half, 1)
            box[_START] = np.clip(other, box[_LOW], box[_HIGH])
            box[_STEPS] = np.clip(reach, 1e-3, 0.5) * (box[_HIGH] - box[_LOW])
            self.rival[:] = self.members.scores[rows[0]]
        box[_STEPS] /= 2
        self.end = int(self.length * min(1 + self.searches / _GROWTH_SEARCHES, _MOST_GROWTH))
        self.generation, self.switch = 0, max(int(self.end * generator.uniform(0.1, 0.5)), 1)
        self.current.scores[:] = self.champion.scores[:] = FAILED

    def step(self) -> None:
        sound = True
        if self.generation < self.switch:
            self._evolve()
        else:
            sound = self._adapt()
        self.generation += 1
        if self.generation >= self.end or not sound:
            if self.champion.score(0) < tuple(self.rival.tolist()):
                self.receive(self.champion.solutions[0], self.champion.score(0), None)
            self.searches += 1
            self._begin()

    def _evaluate(self, points: Array) -> Array:
        """Into the first rows of `_offspring`. Returns their ranking."""
        space, offspring = self._toolkit.space, self._offspring.rows(slice(len(points)))
        np.minimum(space.low + self._span * points, space.high, out=offspring.solutions)
        self._toolkit.evaluate(offspring)
        ranking = offspring.ranking()
        self.champion.challenge(0, offspring, ranking[0])
        return ranking

    def _evolve(self) -> None:
        """A generation of DE/best/1/bin, with strong and weak settings in turn.

        A step that has paid is tried again from the best point, at half its length.
        """
        generator, (low, high, start, _), current = self._toolkit.generator(), self.box, self.current
        points = fresh = low + (high - low) * generator.random(current.solutions.shape)
        members, strength = scaled(self._toolkit.space, current.solutions), 1 / (1 + self.generation % 2)
        if self.generation:
            first, second = members[generator.integers(self.samples, size=(2, self.samples))]
            mutants = scaled(self._toolkit.space, self.champion.solutions[0]) + 0.5 * strength * (first - second)
            points = np.where(generator.random(members.shape) < 0.9 * strength, mutants, members)
            points = np.where((points < low) | (points > high), fresh, points)
        else:
            points[0] = start
        gained = self._challenge(np.arange(self.samples), points)
        if self.generation > 1 and len(gained):
            further = scaled(self._toolkit.space, self.champion.solutions[0]) + (points - members)[gained] / 2
            self._challenge(gained, np.clip(further, low, high))

    def _challenge(self, rows: Array, points: Array) -> Array:
        """Each point takes its row of DE's population if it is no worse. Returns the rows that have gained."""
        self._evaluate(points)
        offspring, current = self._offspring.rows(slice(len(rows))), self.current
        new, old = offspring.scores.T, current.scores[rows].T
        kept = (new[0] < old[0]) | ((new[0] == old[0]) & (new[COST] <= old[COST]))
        current.solutions[rows[kept]], current.scores[rows[kept]] = offspring.rows(kept)
        return rows[kept & (new != old).any(axis=0)]

    def _adapt(self) -> bool:
        """A generation of CMA-ES. False once it has converged."""
        gaussian, (low, high, _, steps) = self.gaussian, self.box
        if self.generation == self.switch:
            gaussian.vectors[:], gaussian.scalars[:] = 0, (1, 0)
            gaussian.vectors[MEAN] = scaled(self._toolkit.space, self.champion.solutions[0])
            gaussian.covariance[:], gaussian.factor[:] = np.diag(steps**2), np.diag(steps)
        sample(gaussian, self._draws, self._steps, self._toolkit.random)
        points = np.clip(gaussian.vectors[MEAN] + gaussian.scalars[SIGMA] * self._steps, low, high)
        ranking, self._steps[:] = self._evaluate(points), (points - gaussian.vectors[MEAN]) / gaussian.scalars[SIGMA]
        best, median = (self._offspring.score(ranking[rank]) for rank in (0, self.samples // 2))
        # The further a search is behind the island's best, the less it is worth finishing.
        tolerance = max(1e-11 * abs(best[COST]), 0.01 * (best[COST] - self._toolkit.record.score(0)[COST]))
        flat = best[0] == median[0] and median[COST] - best[COST] <= tolerance
        return learn(gaussian, self._rates, self._draws, self._steps, ranking) and not flat

    def join_pool(self, pool: Population) -> None:
        """The pool takes the place of the kept results."""
        self.filled = min(pool.size, self.size)
        self.members.solutions[: self.filled], self.members.scores[: self.filled] = pool.rows(slice(self.filled))

    def residents(self) -> Population:
        return self.members.rows(slice(self.filled))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        """It competes with a kept result that is near to it. If there is none, it takes a free row or the worst."""
        kept, row = self.residents(), self.filled
        offsets = scaled(self._toolkit.space, kept.solutions) - scaled(self._toolkit.space, solution)
        distances = np.sqrt((offsets**2).mean(axis=1))
        if kept.size and distances.min() < self.spacing:
            row = int(distances.argmin())
        elif self.filled == self.size:
            row = int(kept.ranking()[-1])
        if row < self.filled and score >= self.members.score(row):
            return False
        self.members.put(row, solution, score)
        self.filled = max(self.filled, row + 1)
        return True
