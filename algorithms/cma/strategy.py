"""CMA-ES with restarts."""

import math
from typing import Any

import numpy as np

from algorithms.base import Algorithm
from algorithms.cma.gaussian import AGE, MEAN, SIGMA, Gaussian, learn, sample, standard_rates
from algorithms.parameters import Parameter
from algorithms.population import Population
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.scores import COST, FAILED, VIOLATION, Score
from problems.core.spaces.basic import REAL, Space

MOST_VARIABLES = 2000
MOST_SAMPLES = 2048
_FIRST_SIGMA, _WARM_START_SIGMA = 0.25, 0.02  # the second is for a start from a given solution
_CHECK_EVERY = 8  # generations between tests for convergence


def scaled(space: Space, solutions: Array) -> Array:
    """In coordinates where each variable ranges from 0 to 1."""
    return (solutions - space.low) / np.where(space.high > space.low, space.high - space.low, 1)


class CMAES(Algorithm):
    """CMA-ES with restarts. A migrant joins the local optima that it has found.

    Its members are the best points of separate descents. Where local optima lie in one big valley, their mean tends to
    be nearer its bottom than any of them, so every second descent starts at their weighted mean. The others start at a
    random point, with a growing number of samples.
    """

    size = Parameter(16, "optima that are kept", low=2, high=1000)
    samples = Parameter(0, "points per generation; 0 is 4 + 3 ln n", low=0, high=MOST_SAMPLES)
    growth = Parameter(2.0, "factor on the samples at each fresh start", low=1, high=100)

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        if space.kind != REAL or space.size > MOST_VARIABLES:
            raise InputError(f"needs a Real space of at most {MOST_VARIABLES:,} variables, not {space}")

    def start(self) -> None:
        size = self._toolkit.space.size
        self.members = Population.blank(self._toolkit.space, self.size)  # row 0 is the current descent's best
        self.gaussian = Gaussian(np.zeros((5, size)), np.zeros(2), np.eye(size), np.eye(size))
        self.filled = self.restarts = self.idle = 0
        self._span, self._allocated_for = self._toolkit.space.high - self._toolkit.space.low, 0
        self._fewest = max(self.samples or 4 + int(3 * math.log(size)), 4)
        self._restart()

    def _restart(self) -> None:
        space, gaussian, found = self._toolkit.space, self.gaussian, self.members.rows(slice(1, self.filled))
        self.count = int(min(self._fewest * self.growth ** min(self.restarts // 2, 50), MOST_SAMPLES))
        self.idle, self.members.scores[0] = 0, FAILED
        gaussian.vectors[:], gaussian.covariance[:], gaussian.factor[:] = 0, np.eye(space.size), np.eye(space.size)
        gaussian.vectors[MEAN], gaussian.scalars[:] = self._toolkit.generator().random(space.size), (_FIRST_SIGMA, 0)
        if self.restarts % 2 and found.size > 1:
            points = scaled(self._toolkit.space, found.solutions[found.ranking()])
            weights = math.log(found.size + 1) - np.log(np.arange(1, found.size + 1))
            gaussian.vectors[MEAN] = (weights[:, None] * points).sum(axis=0) / weights.sum()
            gaussian.scalars[SIGMA] = max(math.sqrt(points.var(axis=0).mean() / found.size) / 4, 1e-9)
            self.count = self._fewest

    def step(self) -> None:
        toolkit, gaussian, space = self._toolkit, self.gaussian, self._toolkit.space
        if self._allocated_for != self.count:
            self._allocated_for, self._rates = self.count, standard_rates(space.size, self.count)
            self._draws, self._steps = np.zeros((2, self.count, space.size))
            self._offspring = Population.blank(space, self.count)
        offspring = self._offspring
        sample(gaussian, self._draws, self._steps, toolkit.random)
        points = gaussian.vectors[MEAN] + gaussian.scalars[SIGMA] * self._steps
        if points.min() < 0 or points.max() > 1:  # mirrored at the bounds, which leaves no plateau outside them
            points = np.abs(points - 2 * np.round(points / 2))
        np.minimum(space.low + self._span * points, space.high, out=offspring.solutions)
        toolkit.evaluate(offspring)
        ranking = offspring.ranking()
        self.filled, self.idle = max(self.filled, 1), self.idle + 1
        if self.members.challenge(0, offspring, ranking[0]):
            self.idle = 0
        factorised = learn(gaussian, self._rates, self._draws, self._steps, ranking)
        is_due = gaussian.scalars[AGE] % _CHECK_EVERY == 0
        ended = not factorised or (is_due and self._has_converged(offspring, ranking))
        self._after_generation(offspring, ranking)
        if ended:
            self._store_optimum(self.members.solutions[0].copy(), self.members.score(0))
            self.restarts += 1
            self._restart()

    def _after_generation(self, offspring: Population, ranking: Array) -> None:
        """Lets a subclass change `count`."""

    def _has_converged(self, offspring: Population, ranking: Array) -> bool:
        best, median = offspring.score(ranking[0]), offspring.score(ranking[self.count // 2])
        spread = self.gaussian.scalars[SIGMA] * math.sqrt(self.gaussian.covariance.diagonal().max())
        # The tolerance grows with the gap to the island's best, since a descent that will not beat that is not worth
        # finishing.
        tolerance = max(1e-13 * abs(best[COST]), 1e-5 * (best[COST] - self._toolkit.record.score(0)[COST]))
        flat = best[VIOLATION] == median[VIOLATION] and median[COST] - best[COST] <= tolerance
        return flat or not 1e-17 < spread < 1e3 or self.idle > 200 + 100 * len(self._span) / self.count

    def residents(self) -> Population:
        return self.members.rows(slice(self.filled))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if not self.filled:
            self.members.put(0, solution, score)
            self.gaussian.vectors[MEAN] = scaled(self._toolkit.space, solution)
            self.gaussian.scalars[SIGMA] = _WARM_START_SIGMA
            self.filled = 1
        return self._store_optimum(solution, score)

    def join_pool(self, pool: Population) -> None:
        """The pool takes the place of the stored optima."""
        self.filled = min(1 + pool.size, self.size)
        found = self.members.rows(slice(1, self.filled))
        found.solutions[:], found.scores[:] = pool.rows(slice(found.size))

    def _store_optimum(self, solution: Array, score: Score) -> bool:
        """Adds a solution to the stored optima, and returns whether it was kept.

        It competes with an optimum that is much nearer to it than the others are. If there is none, it takes a free
        row, or else competes with the worst.
        """
        found, row = self.members.rows(slice(1, self.filled)), self.filled
        distances = self._toolkit.distances(solution, found.solutions)
        if found.size and distances.min() <= 0.2 * distances.mean():
            row = 1 + int(distances.argmin())
        elif self.filled == self.size:
            row = 1 + int(found.ranking()[-1])
        if row < self.filled and score >= self.members.score(row):
            return False
        self.members.put(row, solution, score)
        self.filled = max(self.filled, row + 1)
        return True
