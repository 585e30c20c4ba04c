"""Nested partitions with a genetic algorithm in each region (Shi, Ólafsson and Chen, 1999)."""

from typing import Any

import numpy as np

from algorithms.generational import PATIENCE, SIZE, Generational
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.requirements import count_labels
from problems.core.errors import InputError
from problems.core.jit.compile import Array, copy, kernel
from problems.core.jit.random import below, other_than, uniform
from problems.core.spaces.basic import Bounds, Space

_MOST_LABELS = 1000


class NestedPartitions(Generational):
    """Nested partitions, for discrete vectors. A migrant joins the elites that seed the search around the best region.

    A region fixes the first variables. A genetic algorithm searches each of its parts, and all that lies outside it.
    If a part holds the best, it is the next region. Otherwise half as many variables are fixed, as in the best outside.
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
        """The members are the elites. A region's population is as many survivors, and as many children."""
        super().start()
        space = self._toolkit.space
        self.survivors, self.leader = Population.blank(space, self.size), Population.blank(space, 1)
        self.prefix = np.array(space.low)
        self.fixed = self.part = self.age = 0

    def _parts(self) -> int:
        space = self._toolkit.space
        splits = self.partition == "yes" and self.fixed < space.size
        return int(space.high[self.fixed] - space.low[self.fixed]) + 1 if splits else 0

    def vary(self) -> None:
        toolkit, children, inside = self._toolkit, self.trial.solutions, self.part < self._parts()
        if self.age == 0:
            self.survivors.scores[:] = np.inf
            if not self._parts():
                self.survivors.solutions[:], self.survivors.scores[:] = self.members
        if self.age < 2 and not (self.age and not self._parts()):
            toolkit.create(children, "random")
        else:
            free = min(self.fixed + 1, len(self.prefix) - 1) if inside else 0
            _breed(toolkit.space.bounds, self.survivors.solutions, children, free, self.mutation, toolkit.random)
        if inside:
            self.prefix[self.fixed] = toolkit.space.low[self.fixed] + self.part
            children[:, : self.fixed + 1] = self.prefix[: self.fixed + 1]
        elif self.fixed:
            strays = np.flatnonzero((children[:, : self.fixed] == self.prefix[: self.fixed]).all(axis=1))
            children[strays] = toolkit.population(len(strays)).solutions

    def select(self) -> bool:
        everyone = Population(*map(np.concatenate, zip(self.trial, self.survivors)))
        self.survivors.solutions[:], self.survivors.scores[:] = everyone.rows(everyone.ranking()[: self.size])
        self.age += 1
        if self.partition == "no":
            return self._remember()
        if self.age < self.rounds * (1 if self._parts() else 50):
            return False
        self._judge_region()
        return self._remember()

    def _judge_region(self) -> None:
        best, score, parts = self.survivors.solutions[0], self.survivors.score(0), self._parts()
        outside, self.age = self.part >= parts, 0
        if wins := score < self.leader.score(0):
            self.leader.put(0, best, score)
        self.part += 1
        if self.part < parts + (self.fixed > 0):
            return
        self.prefix[:], self.part = self.leader.solutions[0], 0
        self.fixed = self.fixed // 2 if outside and wins else self.fixed + (parts > 0)
        if self.fixed < len(self.prefix):  # otherwise the leader is the region, and must be beaten
            self.leader.scores[:] = np.inf

    def _remember(self) -> bool:
        best, score, worst = self.survivors.solutions[0], self.survivors.score(0), int(self.members.ranking()[-1])
        if gained := score < self.members.score(worst) and not (self.members.solutions == best).all(axis=1).any():
            self.members.put(worst, best, score)
        return gained

    def adopt(self, row: int, migrant: bool) -> None:
        if self.partition == "no":
            self.survivors.put(-1, self.members.solutions[row], self.members.score(row))

    def forget(self) -> None:
        self.fixed = self.part = self.age = 0
        self.leader.scores[:] = np.inf


@kernel
def _breed(bounds: Bounds, parents: Array, children: Array, free: int, mutation: float, random: Array) -> None:
    """A child is one parent with one variable of another. Only variables from `free` on change."""
    for row in range(len(children)):
        parent, variable = below(random, len(parents)), free + below(random, children.shape[1] - free)
        copy(parents[parent], children[row])
        children[row, variable] = parents[other_than(random, len(parents), parent), variable]
        if uniform(random) < mutation:
            variable = free + below(random, children.shape[1] - free)
            low = bounds.low[variable]
            children[row, variable] = low + below(random, bounds.high[variable] - low + 1)
