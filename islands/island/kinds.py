"""What an island does differently with several objectives, and under noise."""

import numpy as np

from algorithms.noise.fronts import NoisyFrontToolkit
from algorithms.noise.toolkit import NoisyToolkit
from algorithms.pareto.directed import Directed
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.population import Population
from algorithms.state import State
from islands.config.run_config import RunConfig
from islands.cooperation.strategy import Migrant
from islands.island.island import Island
from islands.island.lineage import NATIVE
from islands.island.messages import Found
from islands.island.migration import REPLACING
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, VIOLATION, Score


def new_island(config: RunConfig, index: int) -> Island:
    if config.problem.noisy:
        return (NoisyFrontIsland if config.problem.objectives else NoisyIsland)(config, index)
    return (FrontIsland if config.problem.objectives else Island)(config, index)


class FrontIsland(Island):
    """An island for several objectives. Migrants leave from its archive and arrive there."""

    toolkit: FrontToolkit

    def admit(self, migrant: Migrant, epoch: int) -> bool:
        arrival = Population(np.array([migrant.solution]), np.array([migrant.score]))
        if not self.toolkit.archive.offer(arrival):
            return False
        self._settle(arrival, epoch)
        return True

    def _settle(self, arrival: Population, epoch: int) -> None:
        """Passes a solution on to the algorithm, with a scalarised cost if that handles only one objective."""
        if not isinstance(self.algorithm, Directed):
            self.algorithm.settle(arrival.solutions[0], tuple(arrival.scores[0].tolist()))
        elif self.algorithm.due:  # before its first phase there is no need, as that starts from the archive
            violation, cost = self.toolkit.aimed(arrival.scores)[0].tolist()
            super().admit(Migrant(NATIVE, arrival.solutions[0], (violation, cost)), epoch)

    def _begin_with(self, vectors: Array) -> None:
        starts = self.toolkit.blank(len(vectors))
        starts.solutions[:] = vectors
        self.toolkit.evaluate_objectives(starts)
        for row in range(starts.size):
            self._settle(starts.rows([row]), 0)

    def _emigrants(self, residents: Population, epoch: int) -> list[Migrant]:
        front = self.toolkit.archive.rows()
        leaving = front.rows(self._migration.select(front, epoch, is_front=True))
        return [Migrant(self.index, solution, tuple(score)) for solution, score in zip(leaving[0], leaving[1].tolist())]

    def _best(self) -> tuple[Score, Array]:
        """A front has no best point, so this reports the sum of all costs, which a replay uses as a checksum."""
        archive = self.toolkit.archive
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(np.nan_to_num(archive.front.costs[:, : archive.size].sum()))
        return (archive.front.violation.item(), total) if archive.size else FAILED, archive.front.solutions[0].copy()

    def _found(self) -> list[Found]:
        solutions, scores = self.toolkit.archive.rows()
        return [*zip(map(tuple, scores.tolist()), solutions), *self.guard.recent]

    def _trace(self, arrivals: list[Migrant], epoch_ended: bool) -> int:
        return NATIVE

    def _carry_over(self, snapshot: State) -> None:
        """Goes on from the archive, since the population's scalarised costs mean nothing without their weights."""
        front = self.toolkit.archive.rows()
        for row in self._migration.generator(0, REPLACING).permutation(front.size).tolist():
            self._settle(front.rows([row]), 0)


class NoisyFrontIsland(FrontIsland):
    toolkit: NoisyFrontToolkit

    def _stride(self, until: float, most: float, target: float) -> int:
        if not self.toolkit.is_measuring():
            self.algorithm.step()
        elif self.toolkit.measure_one() and not (isinstance(self.algorithm, Directed) or self.toolkit.is_measuring()):
            self.toolkit.evaluate_objectives(self.algorithm.residents())  # or a lucky member would stay for ever
        return 1


class NoisyIsland(Island):
    toolkit: NoisyToolkit

    def admit(self, migrant: Migrant, epoch: int) -> bool:
        """Evaluates the migrant again. It was selected for its score, which is therefore biased."""
        arrival = Population(np.array([migrant.solution]), np.zeros((1, 2)))
        self.toolkit.evaluate(arrival)
        return arrival.scores[0, VIOLATION] < np.inf and super().admit(migrant._replace(score=arrival.score(0)), epoch)

    @property
    def _record(self) -> Population:
        return self.toolkit.champion

    def _best(self) -> tuple[Score, Array]:
        """Returns the champion, or before the first contest the solution with the luckiest mean."""
        record = self._record if self._record.score(0) < FAILED else self.toolkit.record
        return record.score(0), record.solutions[0].copy()
