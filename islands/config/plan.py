"""The plan of a run: its problem, team and settings, with every default resolved."""

from dataclasses import dataclass

from algorithms.catalogue import AlgorithmSpec
from islands.config.options import FRONT_SIZE
from islands.config.settings import Settings
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem

_FEW_STARTS = 8  # with more starting solutions than this for each island, they are divided among the islands
_MOST_FRONT_VALUES = 2**25  # the limit on points times variables in a front of the default size


@dataclass(frozen=True)
class Plan:
    """All that is needed to make the islands of a run, in any process."""

    problem: BaseProblem
    team: list[AlgorithmSpec]  # one for each island
    settings: Settings

    def with_seed(self, seed: int) -> "Plan":
        return Plan(self.problem, self.team, self.settings.but(seed=seed))

    @property
    def front_size(self) -> int:
        return self.settings.front_size or min(FRONT_SIZE, _MOST_FRONT_VALUES // self.problem.space.size)

    def starts_of(self, island: int) -> list[Array]:
        """The user's starting solutions for one island. If they are few, every island gets them all."""
        starts, count = self.settings.start or [], len(self.team)
        own = starts[island::count] if len(starts) > _FEW_STARTS * count else starts
        return [self.problem.vector(solution) for solution in own]

    def name(self, island: int) -> str:
        return f"island {island} ({self.team[island].label})"
