"""The cycle that population algorithms share: seed, then vary, evaluate, improve and select, and restart."""

from abc import abstractmethod
from typing import Any

from algorithms.base import Algorithm
from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.requirements import check_size
from algorithms.trajectory.polisher import SEARCHES, Polisher
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.scores import Score
from problems.core.spaces.basic import PERMUTATION, Space

MOST_MEMBERS = 100_000
SIZE = Parameter(64, "members of the population", low=2, high=MOST_MEMBERS)
SEARCH = Parameter(
    "auto",
    "local search on each new solution; auto is descent where the problem has its own",
    choices=("auto", "none", *SEARCHES),
)
PATIENCE = Parameter(50, "generations without any gain before a restart", low=1, high=10**15)
FIRST = Parameter("problem", "where first solutions come from: problem, random, or a builder that the problem offers")


class Generational(Algorithm):
    permutations_only = False
    size = SIZE
    search = SEARCH
    depth = Parameter(
        20, "per variable: the moves that local search may make, or for ils the fruitless kicks", low=1, high=10**9
    )
    patience = PATIENCE
    first = FIRST

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        if cls.permutations_only and space.kind != PERMUTATION:
            raise InputError(f"needs a Permutation space, not {space}")
        check_size(space, parameters["size"])

    def start(self) -> None:
        toolkit = self._toolkit
        search = (
            self.search
            if self.search != "auto"
            else "descent"
            if toolkit.offers.neighbourhood.always_descend
            else "none"
        )
        self.members = Population.blank(toolkit.space, self.size)
        self.trial = Population.blank(toolkit.space, self.trials_at_once())
        self.filled = 0  # members that have been seeded
        self.pending = 0  # trials that are being improved
        self.seeding = True  # whether those trials are seeds
        self.idle = 0  # trials since the last gain
        self.generations = self.restarts = 0
        self._polishes = search != "none"
        if self._polishes:
            self.polisher = Polisher(toolkit, search, self.depth)

    def trials_at_once(self) -> int:
        """How many trials are made at a time."""
        return self.size

    @abstractmethod
    def vary(self) -> None:
        """Fills `trial` with new solutions."""

    @abstractmethod
    def select(self) -> bool:
        """Takes trials into `members`, and says whether any member became strictly better."""

    def adopt(self, row: int, migrant: bool) -> None:
        """Told when a member was set from outside the cycle: a seed, or a migrant."""

    def forget(self) -> None:
        """Resets what was learned, for a restart."""

    def create(self, solutions: Array) -> None:
        self._toolkit.create(solutions, self.first)

    def assess(self) -> None:
        self._toolkit.evaluate(self.trial)

    def improve(self) -> bool:
        """A bounded piece of local search on the pending trials. True when it is finished."""
        return not self._polishes or self.polisher.advance(self.trial, self.pending)

    def step(self) -> None:
        if not self.pending:
            self.seeding = self.filled < self.size
            if self.seeding:
                self._seed()
            else:
                self.vary()
                self.assess()
                self.pending = len(self.trial.scores)
        if self.improve():
            count, self.pending = self.pending, 0
            if not self.seeding:
                self.conclude(self.select(), count)
                return
            for row in range(min(count, self.size - self.filled)):
                self._append(self.trial.solutions[row], self.trial.score(row), migrant=False)

    def conclude(self, gained: bool, trials: int) -> None:
        self.generations += 1
        self.idle = 0 if gained else self.idle + trials
        if self.idle >= self.patience * self.size:
            self.filled = self.idle = 0
            self.restarts += 1
            self.forget()

    def residents(self) -> Population:
        return self.members.rows(slice(self.filled))

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        if row is not None:
            self.members.put(row, solution, score)
            self.adopt(row, migrant=True)
        elif self.filled < self.size:
            self._append(solution, score, migrant=True)
        else:
            return False
        return True

    def _seed(self) -> None:
        costly = (
            self._polishes
            or self._toolkit.offers.construction.construct
            or self.first in self._toolkit.offers.construction.builders
        )
        self.pending = 1 if costly else min(self.trial.size, self.size - self.filled)
        seeds = self.trial.rows(slice(self.pending))
        self.create(seeds.solutions)
        self._toolkit.evaluate(seeds)

    def _append(self, solution: Array, score: Score, migrant: bool) -> None:
        self.members.put(self.filled, solution, score)
        self.filled += 1
        self.adopt(self.filled - 1, migrant)
