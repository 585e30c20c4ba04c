"""The mechanism `pool` for edge assembly, whose population is too large to give to each island."""

import numpy as np

from algorithms.memetic.breeding import FEWEST, PAIRS_A_STEP, affordable_members
from algorithms.population import Population
from algorithms.stages import HAND
from islands.config.run_config import RunConfig
from islands.cooperation.mechanism import Mechanism, Status
from islands.cooperation.strategy import Archipelago, Task
from problems.core.jit.compile import Array

_FILLING = 0.2  # the share of its time that a population spends on its first members
_MOST_OWN = 24  # of a hand
_ROUND = 0.001  # generations for each node; edge assembly converges in about forty such rounds


class Deal(Mechanism):
    """In each round an island gets a hand: some members that are its own to improve, and random others as their mates.

    A hand has a fixed size, so the traffic does not grow with the population. It is a sample large enough to tell which
    edges are rare. The population is what the islands can make in a share of the time, and shrinks if it falls behind.
    """

    def __init__(self, run: Archipelago, config: RunConfig, islands: range) -> None:
        super().__init__(run, config, islands)
        self._fewest = max(FEWEST, len(islands))  # with fewer, islands would be idle, and no member any quicker
        self._most = max(config.stages[0].dealt, self._fewest)
        self.solutions, self.scores = np.zeros((0, run.space.size), run.space.compact_dtype), np.zeros((0, 2))
        self.generations = np.zeros(0)  # how often each member has been crossed
        self.dealt = np.zeros(0, np.int64)  # the members that islands own in this round; none while they make the first
        self.steps = 0  # of all islands, when the round began
        self.born_at = self.dealt_at = 0.0  # the shares of the run at which the population and the round began
        self.idle = 0  # members that have had their round since the last gain

    def after_epoch(self, status: Status) -> None:
        share, steps = status.position % 1, sum(report.steps for report in status.reports.values())
        pairs = PAIRS_A_STEP * (steps - self.steps)
        if not len(self.dealt):
            breeds = self._fill(share)
        elif pairs < _ROUND * self._run.space.size * len(self.dealt):
            return
        else:
            self._collect(pairs)
            self._shrink(pairs, share)
            if not (breeds := self.idle < len(self.scores) or self._admit_best()):
                self._keep(slice(0))
                self.born_at, self.idle = share, 0
        self.steps, self.dealt_at = steps, share
        self.dealt = self._least_crossed() if breeds else self.dealt[:0]
        for island, own in self._owners():
            self._run.assign(self._hand(own, status), island)

    def _fill(self, share: float) -> bool:
        """Adds the members that the islands have made, and returns whether it is time to breed."""
        made = zip((self.solutions, self.scores), *map(self._run.members_of, self._islands))
        solutions, self.scores = map(np.concatenate, made)
        self.solutions, self.generations = solutions.astype(self.solutions.dtype), np.zeros(len(solutions))
        # Every island may have been given the same solution to start from.
        distinct = {solution.tobytes(): row for row, solution in enumerate(self.solutions)}
        self._keep(np.array(list(distinct.values())[: self._most], np.int64))
        self.born_at = min(self.born_at, share)  # a resume may have added time
        is_due = share >= self.born_at + _FILLING * (1 - self.born_at)
        return len(self.scores) >= (self._fewest if is_due else self._most)

    def _collect(self, pairs: int) -> None:
        before = self.scores.copy()
        for island, own in self._owners():
            self.solutions[own], self.scores[own] = self._run.members_of(island)
        self.generations[self.dealt] += pairs / len(self.dealt)
        self.idle = 0 if (self.scores < before).any() else self.idle + len(self.dealt)

    def _shrink(self, pairs: int, share: float) -> None:
        """Drops the worst members if there is no time for all to converge. One slow round must not cost many."""
        if share > self.dealt_at:
            pace = pairs / (share - self.dealt_at)
            count = affordable_members(self._run.space.size, self.generations.mean(), pace, share)
            self._keep(self._members.ranking()[: round(max(count, len(self.scores) / 1.1, self._fewest))])

    def _admit_best(self) -> bool:
        """The best of an earlier population joins this one when that has converged. Returns whether it was better."""
        best, ranking = self.best(), self._members.ranking()
        if not best or best.score >= self._members.score(ranking[0]):
            return False
        self._members.put(ranking[-1], best.solution, best.score)
        self.idle = 0
        return True

    def _least_crossed(self) -> Array:
        generator = self._run.generator()
        order = np.lexsort((generator.random(len(self.scores)), self.generations))
        return generator.permutation(order[: _MOST_OWN * len(self._islands)])

    def _owners(self) -> list[tuple[int, Array]]:
        return list(zip(self._islands, np.array_split(self.dealt, len(self._islands))))

    def _hand(self, own: Array, status: Status) -> Task:
        """An island with an empty hand makes new members."""
        others = np.setdiff1d(np.arange(len(self.scores) if len(own) else 0), own)
        rows = np.concatenate((own, self._run.generator().permutation(others)))[:HAND]
        return Task(np.array(status.stage), *self._members.rows(rows), own=np.array(len(own)))

    @property
    def _members(self) -> Population:
        return Population(self.solutions, self.scores)

    def _keep(self, rows: Array | slice) -> None:
        (self.solutions, self.scores), self.generations = self._members.rows(rows), self.generations[rows]
