"""An island's side of migration: which residents leave, and which migrants get in."""

import numpy as np

from algorithms.base import Algorithm
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from islands.config.run_config import RunConfig
from islands.config.user_code import UserCode
from islands.cooperation.policies import replace_by_user, select_by_user, select_emigrants, select_spread, select_victim
from islands.cooperation.strategy import Migrant

REPLACING, SELECTING = 0, 1


class Migration:
    """Applies the run's policies `select` and `replace` on one island."""

    def __init__(self, config: RunConfig, index: int) -> None:
        self._settings, self._problem, self._index = config.settings, config.problem, index

    def admit(self, migrant: Migrant, algorithm: Algorithm, toolkit: Toolkit, epoch: int) -> bool:
        """A near-duplicate of a resident, or of the island's own best, gets in only if it is better."""
        solution = np.array(migrant.solution)
        residents, record, resolution = algorithm.residents(), toolkit.record, toolkit.space.resolution
        if migrant.score < record.score(0):
            record.put(0, solution, migrant.score)
        elif toolkit.distances(solution, record.solutions)[0] < resolution:
            return False
        distances = toolkit.distances(solution, residents.solutions)
        if len(distances) and distances.min() < resolution:
            duplicate = int(distances.argmin())
            return migrant.score < residents.score(duplicate) and algorithm.receive(solution, migrant.score, duplicate)
        policy, generator = self._settings.replace, self.generator(epoch, REPLACING)
        if not isinstance(policy, UserCode):
            row = select_victim(policy, residents, migrant.score, distances, generator)
        elif not residents.size:
            row = None
        elif (row := replace_by_user(policy, residents, migrant, generator)) is None:
            return False
        return bool(algorithm.receive(solution, migrant.score, row))

    def select(self, residents: Population, epoch: int, is_front: bool = False) -> list[int]:
        """Returns the rows that leave."""
        policy, count, generator = self._settings.select, self._settings.migrants, self.generator(epoch, SELECTING)
        if isinstance(policy, UserCode):
            return select_by_user(policy, residents, count, generator) if residents.size else []
        if is_front:
            return select_spread(policy, residents.scores[:, 1:], count, generator).tolist()
        return select_emigrants(policy, residents, count, self._problem.distances, generator)

    def generator(self, epoch: int, purpose: int) -> np.random.Generator:
        """It is separate from the search's stream, so that stopping and resuming does not change the search's draws."""
        return np.random.default_rng([self._settings.seed, self._index, epoch, purpose])
