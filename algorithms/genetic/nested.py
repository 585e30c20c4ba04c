"""Nested partitions with a genetic algorithm in each region (Shi, Ólafsson and Chen, 1999)."""

from typing import Any

import numpy as np

from algorithms.generational import PATIENCE, SIZE, Generational
from algorithms.parameters import Parameter
from algorithms.population import Population, fill_with_best
from algorithms.requirements import count_labels
from problems.core.errors import InputError
from problems.core.jit.compile import Array, copy, kernel
from problems.core.jit.random import below, other_than, uniform
from problems.core.spaces.basic import Bounds, Space

_MOST_LABELS = 1000


class NestedPartitions(Generational):
    """Nested partitions, for discrete vectors. A migrant joins the elites, the best solutions so far.

    The most promising region is given by fixed values of the first variables, and has a subregion for each value of the
    next one. A genetic algorithm searches each subregion in turn, and then the rest of the space. If a subregion gave
    the best solution, it becomes the region. Otherwise the search backtracks: half as many variables are fixed, at
    their values in that solution. Once all variables are fixed, the search of the rest starts from the elites.
    """

    size = SIZE.with_default(10)
    search = Parameter("none", "local search on each new solution", choices=("none", "descent"))
    patience = PATIENCE.with_default(10**6)
    rounds = Parameter(20, "generations in each region; 50 times as many once all is fixed", low=3, high=10**9)
    mutation = Parameter(0.2, "probability that a child is mutated", low=0, high=1)
    partition = Parameter("yes", "no leaves one genetic algorithm on the whole space", choices=("yes", "no"))

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        super().check(space, parameters)
        if (labels := count_labels(space).max()) > _MOST_LABELS:
            raise InputError(f"a variable has {labels:,} values, each a region; allowed: at most {_MOST_LABELS:,}")

    def start(self) -> None:
        """The members are the elites. The genetic algorithm has its own population, `survivors`, of the same size."""
        super().start()
        space = self._toolkit.space
        self.survivors, self.round_best = Population.blank(space, self.size), Population.blank(space, 1)
        self.prefix = np.array(space.low)  # its first `fixed` values define the region
        self.fixed = self.subregion = self.region_generations = 0

    def _subregions(self) -> int:
        """Returns the number of subregions. A `subregion` of that number stands for the rest of the space."""
        space = self._toolkit.space
        splits = self.partition == "yes" and self.fixed < space.size
        return int(space.high[self.fixed] - space.low[self.fixed]) + 1 if splits else 0

    def vary(self) -> None:
        toolkit, children, inside = self._toolkit, self.offspring.solutions, self.subregion < self._subregions()
        if self.region_generations == 0:
            self.survivors.scores[:] = np.inf
            if not self._subregions():
                self.survivors.solutions[:], self.survivors.scores[:] = self.members
        if self.region_generations < 2 and not (self.region_generations and not self._subregions()):
            toolkit.create(children, "random")
        else:
            free = min(self.fixed + 1, len(self.prefix) - 1) if inside else 0
            _breed(toolkit.space.bounds, self.survivors.solutions, children, free, self.mutation, toolkit.random)
        if inside:
            self.prefix[self.fixed] = toolkit.space.low[self.fixed] + self.subregion
            children[:, : self.fixed + 1] = self.prefix[: self.fixed + 1]
        elif self.fixed:
            misplaced = np.flatnonzero((children[:, : self.fixed] == self.prefix[: self.fixed]).all(axis=1))
            children[misplaced] = toolkit.population(len(misplaced)).solutions

    def select(self) -> bool:
        fill_with_best(self.survivors, self.offspring, self.survivors)
        self.region_generations += 1
        if self.partition == "no":
            return self._update_elites()
        if self.region_generations < self.rounds * (1 if self._subregions() else 50):
            return False
        self._judge_region()
        return self._update_elites()

    def _judge_region(self) -> None:
        parts = self._subregions()
        outside, self.region_generations = self.subregion >= parts, 0
        wins = self.round_best.challenge(0, self.survivors, 0)
        self.subregion += 1
        if self.subregion < parts + (self.fixed > 0):
            return
        # All subregions and the rest of the space have been searched, so the next region is chosen.
        self.prefix[:], self.subregion = self.round_best.solutions[0], 0
        self.fixed = self.fixed // 2 if outside and wins else self.fixed + (parts > 0)
        if self.fixed < len(self.prefix):  # otherwise the region is that one solution, whose score must be beaten
            self.round_best.scores[:] = np.inf

    def _update_elites(self) -> bool:
        known = (self.members.solutions == self.survivors.solutions[0]).all(axis=1).any()
        return not known and self.members.challenge(int(self.members.ranking()[-1]), self.survivors, 0)

    def adopt(self, row: int, migrant: bool) -> None:
        if self.partition == "no":
            self.survivors.put(-1, self.members.solutions[row], self.members.score(row))

    def forget(self) -> None:
        self.fixed = self.subregion = self.region_generations = 0
        self.round_best.scores[:] = np.inf


@kernel
def _breed(bounds: Bounds, parents: Array, children: Array, free: int, mutation: float, random: Array) -> None:
    """Each child is a parent with one variable from another, and may be mutated. Variables before `free` stay."""
    for row in range(len(children)):
        parent, variable = below(random, len(parents)), free + below(random, children.shape[1] - free)
        copy(parents[parent], children[row])
        children[row, variable] = parents[other_than(random, len(parents), parent), variable]
        if uniform(random) < mutation:
            variable = free + below(random, children.shape[1] - free)
            low = bounds.low[variable]
            children[row, variable] = low + below(random, bounds.high[variable] - low + 1)
