"""The search with fixed offsets of Decock and Teytaud (2013)."""

import math

import numpy as np

from algorithms.continuous.stepping import Stepping
from algorithms.generational import MOST_MEMBERS
from algorithms.parameters import Parameter
from problems.core.scores import COST, VIOLATION


class PatternSearch(Stepping):
    """Pattern search with fixed offsets. A better migrant becomes the centre.

    The offsets are drawn once, in the unit ball. If few of them improve on the centre, the step size is halved, and if
    nearly half do, it is doubled. The paper moves the centre only when neither happens, which can alternate between two
    step sizes for ever, so here every improvement moves it.
    """

    samples = Parameter(0, "offsets; 0 is 16 and 4 for each variable, up to 400", low=0, high=MOST_MEMBERS)
    margin = Parameter(0.05, "halve at this share of gains or less; double at a half less this", low=0, high=0.2)

    def start(self) -> None:
        super().start()
        size, generator = self._toolkit.space.size, self._toolkit.generator()
        vectors = generator.normal(size=(self.samples or min(16 + 4 * size, 400), size))
        radii = generator.random(len(vectors)) ** (1 / size)
        self.offsets = vectors * (radii / np.sqrt((vectors**2).sum(axis=1)))[:, None]

    def advance(self) -> None:
        offspring, (violation, cost) = self.sample(self.step_size * self.offsets), self.members.score(0)
        violations, costs = offspring.scores[:, VIOLATION], offspring.scores[:, COST]
        gains = ((violations < violation) | ((violations == violation) & (costs < cost))).sum()
        if gains <= math.floor(self.margin * offspring.size):
            self.step_size /= 2
        elif gains >= math.ceil((0.5 - self.margin) * offspring.size):
            self.step_size *= 2
        if gains:
            self.receive(offspring.solutions[best := offspring.ranking()[0]], offspring.score(best), 0)
