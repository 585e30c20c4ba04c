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
    """Lists every move of at most `radius` unit steps in which no two steps cancel.

    A move is a row of (variable, direction) pairs, padded with (0, 0).
    """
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
        self.members, self.current, self._candidate = (Population.blank(space, 1) for _ in range(3))
        self.minima = Population.blank(space, self.starts)
        self.generations = 0  # descents that have ended
        self.untried = self.position = self.increment = 0
        self.started = False

    def residents(self) -> Population:
        return self.members.rows(slice(int(self.members.score(0)[0] < math.inf)))

    def step(self) -> None:
        if not self.started:
            self._restart()
        elif self.untried:
            self._try_next()
        else:
            if (turn := self.generations % (self.starts + 1)) < self.starts:
                self.minima.put(turn, self.current.solutions[0], self.current.score(0))
            self.generations, self.started = self.generations + 1, False

    def _restart(self) -> None:
        if self.starts and self.generations % (self.starts + 1) == self.starts:
            self._candidate.solutions[0] = np.round(rank_weights(self.minima) @ self.minima.solutions)
        else:
            self._toolkit.create(self._candidate.solutions, "random")
        self._toolkit.evaluate(self._candidate)
        self._go_to(self._candidate.solutions[0], self._candidate.score(0))

    def _try_next(self) -> None:
        space, candidate = self._toolkit.space, self._candidate.solutions[0]
        self.untried, self.position = self.untried - 1, (self.position + self.increment) % len(self._steps)
        candidate[:] = self.current.solutions[0]
        for variable, shift in self._steps[self.position]:
            candidate[variable] += shift
            if not space.low[variable] <= candidate[variable] <= space.high[variable]:
                if self.metric == "discrete":
                    return
                candidate[variable] -= self._labels[variable]
        self._toolkit.evaluate(self._candidate)
        if self._candidate.score(0) < self.current.score(0):
            self._go_to(candidate, self._candidate.score(0))

    def _go_to(self, solution: Array, score: Score) -> None:
        """Makes the solution the current one, and starts a new scan of its neighbours.

        The scan steps through the list of moves from a random position, by a random increment that is coprime to its
        length. That visits every move once, in an order that takes only two numbers to store.
        """
        self.current.put(0, solution, score)
        self.members.challenge(0, self.current, 0)
        self.started, self.untried = True, len(self._steps)
        self.position, increment = (int(self._toolkit.uniform() * self.untried) for _ in range(2))
        self.increment = next(
            each for each in itertools.count(increment + 1) if not self.untried or math.gcd(each, self.untried) == 1
        )

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if wanted := score < self.members.score(0):
            self._go_to(solution, score)
        return wanted
