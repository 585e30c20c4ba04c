"""Local search on a batch of new solutions, spread over as many steps as it needs."""

from collections.abc import Callable

from algorithms.population import Population
from algorithms.state import Stateful
from algorithms.toolkit import Toolkit
from algorithms.trajectory.annealing import short_cooling
from algorithms.trajectory.iterated import IteratedWalker
from algorithms.trajectory.tabu import TabuWalker
from algorithms.trajectory.walker import Walker
from problems.core.scores import SPENT

SEARCHES: dict[str, Callable[[Toolkit, int], Walker]] = {
    "descent": Walker,
    "tabu": TabuWalker,
    "ils": IteratedWalker,
    "annealing": short_cooling,
}


class Polisher(Stateful):
    """Applies one of the `SEARCHES` to each row of a batch in turn. `depth` limits the search, for each variable."""

    def __init__(self, toolkit: Toolkit, search: str, depth: int) -> None:
        self._toolkit = toolkit
        self.walker = SEARCHES[search](toolkit, depth * toolkit.space.size)
        self.row = 0
        self.started = False  # whether the walker is in the middle of that row

    def advance(self, batch: Population, count: int) -> bool:
        """Works on the first `count` rows for one step. True once all are done."""
        meter = self._toolkit.meter
        limit = meter[SPENT] + self._toolkit.offers.evaluation.per_step
        while self.row < count:
            if meter[SPENT] >= limit:
                return False
            if not self.started:
                self.walker.start(batch.solutions[self.row], batch.score(self.row))
            self.started = not self.walker.advance(limit - meter[SPENT])
            if self.started:
                return False
            best = self.walker.best
            batch.put(self.row, best.solutions[0], best.score(0))
            self.row += 1
        self.row = 0
        return True
