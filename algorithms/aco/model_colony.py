"""An ant colony for problems that define their own pheromone table and build solutions from it themselves."""

from typing import Any

import numpy as np

from algorithms.aco.pheromone import changes_a_favourite
from algorithms.generational import MOST_MEMBERS, PATIENCE, SIZE, Generational
from algorithms.parameters import Parameter
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem
from problems.core.scores import Score


class ModelColony(Generational):
    """Ant colony for bin packing and CSPs. A migrant lays pheromone and joins the archive of best solutions.

    In bin packing the pheromone lies on pairs of an item's size and a bin's fill, and in a CSP on pairs of values.
    """

    searches_parts = False
    size = SIZE.with_default(4)
    patience = PATIENCE.with_default(10_000)
    ants = Parameter(10, "solutions built per iteration", low=1, high=MOST_MEMBERS)
    alpha = Parameter(1.0, "weight of the pheromone", low=0, high=20)
    beta = Parameter(1.0, "weight of the problem's heuristic", low=0, high=20)
    greed = Parameter(0.0, "probability of taking the strongest option", low=0, high=1)
    evaporation = Parameter(0.1, "share of the pheromone lost per iteration", low=0, high=1)
    layers = Parameter("best", "which ants of an iteration lay pheromone", choices=("best", "all"))
    deposit = Parameter(1.0, "how much they lay", low=0, high=1e6)
    initial = Parameter(1.0, "the first pheromone", low=1e-9, high=1e6)
    floor = Parameter(1e-6, "the least pheromone", low=1e-9, high=1e6)
    ceiling = Parameter(1e6, "the most pheromone", low=1e-9, high=1e6)

    @classmethod
    def check_problem(cls, problem: BaseProblem, parameters: dict[str, Any]) -> None:
        super().check_problem(problem, parameters)
        if not problem.has_pheromone_model:
            raise InputError("it needs bin packing, or a CSP of up to 5,000 values in all; use aco")

    def start(self) -> None:
        super().start()
        assert self._toolkit.offers.pheromone
        self._model = self._toolkit.offers.pheromone
        self.pheromone = np.full(self._model.shape, self.initial)

    def offspring_size(self) -> int:
        return self.ants

    def vary(self) -> None:
        for solution in self.offspring.solutions:
            self._model.build(self.pheromone, (self.alpha, self.beta, self.greed), solution, self._toolkit.random)

    def select(self) -> bool:
        order, worst = self.offspring.ranking(), int(self.members.ranking()[-1])
        self.pheromone *= 1 - self.evaporation
        for row in order if self.layers == "all" else [order[0]]:
            self._model.lay(self.pheromone, self.offspring.solutions[row], self.deposit)
        np.clip(self.pheromone, self.floor, self.ceiling, out=self.pheromone)
        self._toolkit.charge(self.pheromone.size)
        return self.members.challenge(worst, self.offspring, order[0])

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        """A migrant counts as accepted if it joins the archive, or if its pheromone changes what ants prefer."""
        before = self.pheromone.copy()
        self._model.lay(self.pheromone, solution, self.deposit)
        return super().receive(solution, score, row) or changes_a_favourite(before, self.pheromone)

    def forget(self) -> None:
        self.pheromone[:] = self.initial
