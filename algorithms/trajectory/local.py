"""First-improvement search over whole neighbourhoods of a discrete vector, with weighted restarts."""

import itertools
import math
from typing import Any

import numpy as np

from algorithms.base import Algorithm
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.requirements import count_labels
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.scores import Score
from problems.core.spaces.basic import Space

_MOST_NEIGHBOURS = 300_000


def discrete_steps(size: int, radius: int) -> Array:
    """Every way to make at most `radius` unit steps, none against another: rows of (variable, direction) pairs."""
    units = [(variable, direction) for variable in range(size) for direction in (-1, 1)]
    ways = [
        [*way, *[(0, 0)] * (radius - length)]
        for length in range(1, radius + 1)
        for way in itertools.combinations_with_replacement(units, length)
        if len(set(way)) == len({variable for variable, _ in way})
    ]
    return np.array(ways)


def rank_weights(minima: Population) -> Array:
    ranks = minima.size - np.argsort(minima.ranking())
    return ranks / ranks.sum()


class LocalSearch(Algorithm):
    """Local search with restarts, for discrete vectors. A better migrant becomes the point from which it goes on.

    It moves to the first better neighbour, and starts anew when there is none. Every neighbour is fully evaluated.
    """

    metric = Parameter(
        "categorical", "any other label of one variable, or unit steps", choices=("categorical", "discrete")
    )
    radius = Parameter(3, "the most unit steps", low=1, high=10)
    starts = Parameter(
        0, "after this many random starts, one from their minima's mean, weighted by rank", low=0, high=100
    )

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        count = int(count_labels(space).sum(dtype=float))
        if parameters["metric"] == "discrete":
            count = math.comb(2 * space.size + parameters["radius"], parameters["radius"])
        if count > _MOST_NEIGHBOURS:
            raise InputError(f"a solution has about {count:,} neighbours; allowed: at most {_MOST_NEIGHBOURS:,}")

    def start(self) -> None:
        space = self._toolkit.space
        self._labels = count_labels(space)
        if self.metric == "discrete":
            steps = discrete_steps(space.size, self.radius)
        else:
            steps = np.array([[(index, shift)] for index, size in enumerate(self._labels) for shift in range(1, size)])
        self._steps = np.random.default_rng(0).permutation(steps).tolist()
        self.members, self.current, self._trial = (Population.blank(space, 1) for _ in range(3))
        self.minima = Population.blank(space, self.starts)
        self.generations = 0  # descents that have ended
        self.left = self.place = self.leap = 0
        self.started = False

    def residents(self) -> Population:
        return self.members.rows(slice(int(self.members.score(0)[0] < math.inf)))

    def step(self) -> None:
        if not self.started:
            self._restart()
        elif self.left:
            self._try_next()
        else:
            if (turn := self.generations % (self.starts + 1)) < self.starts:
                self.minima.put(turn, self.current.solutions[0], self.current.score(0))
            self.generations, self.started = self.generations + 1, False

    def _restart(self) -> None:
        if self.starts and self.generations % (self.starts + 1) == self.starts:
            self._trial.solutions[0] = np.round(rank_weights(self.minima) @ self.minima.solutions)
        else:
            self._toolkit.create(self._trial.solutions, "random")
        self._toolkit.evaluate(self._trial)
        self._go_to(self._trial.solutions[0], self._trial.score(0))

    def _try_next(self) -> None:
        space, trial = self._toolkit.space, self._trial.solutions[0]
        self.left, self.place = self.left - 1, (self.place + self.leap) % len(self._steps)
        trial[:] = self.current.solutions[0]
        for variable, shift in self._steps[self.place]:
            trial[variable] += shift
            if not space.low[variable] <= trial[variable] <= space.high[variable]:
                if self.metric == "discrete":
                    return
                trial[variable] -= self._labels[variable]
        self._toolkit.evaluate(self._trial)
        if self._trial.score(0) < self.current.score(0):
            self._go_to(trial, self._trial.score(0))

    def _go_to(self, solution: Array, score: Score) -> None:
        """Leaps that share no factor with their number visit all neighbours, in a new order that is cheap to store."""
        self.current.put(0, solution, score)
        if score < self.members.score(0):
            self.members.put(0, solution, score)
        self.started, self.left = True, len(self._steps)
        self.place, leap = (int(self._toolkit.uniform() * self.left) for _ in range(2))
        self.leap = next(each for each in itertools.count(leap + 1) if not self.left or math.gcd(each, self.left) == 1)

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if wanted := score < self.members.score(0):
            self._go_to(solution, score)
        return wanted
