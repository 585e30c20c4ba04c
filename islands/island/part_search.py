"""An island's search in a part of the problem."""

import math
from dataclasses import replace

import numpy as np

from algorithms.building import build
from algorithms.catalogue import AlgorithmSpec
from algorithms.memetic.memetic import Memetic
from algorithms.population import Population
from algorithms.stages import DIVIDE, MERGE
from algorithms.state import State, Stateful, entries_under
from algorithms.toolkit import Toolkit
from islands.cooperation.strategy import COLD, Task
from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part
from problems.core.scores import COST, SPENT, VIOLATION

# A round of dividing lasts for this many evaluations of a region. Shorter ones spend too much on making the parts,
# and longer ones leave the borders in place for too long.
_ROUND_EVALUATIONS = 7000
_LONGEST_ROUND = 0.07  # as a share of a timed run, since the temperature falls only between rounds


class PartSearch(Stateful):
    """The part has a toolkit and an algorithm of its own. Their work is charged to the island's toolkit."""

    def __init__(self, task: Task, made: Part, spec: AlgorithmSpec, whole: Toolkit, random: Array) -> None:
        self.task, self.embedded, self._lift, self._whole = task, made.embedded, made.lift, whole
        self.toolkit = Toolkit(made.problem, random)
        self.toolkit.set_progress(float(task.progress))
        self.toolkit.offers.neighbourhood.kick_temperature *= float(task.kick_heat)
        if task.members:
            spec = replace(spec, parameters=spec.parameters | {"size": int(task.members)})
        self.algorithm = build(spec, self.toolkit)
        self.latest = Population(made.start[None].copy(), np.zeros((1, 2)))  # the solution to hand back
        self.first_cost = 0.0
        self.charged = 0.0  # of the part's own evaluations
        self.epoch = -1  # the last one that has paid for lifting and scoring its answer
        terms = self.toolkit.offers.evaluation.terms, whole.offers.evaluation.terms
        self._price = 0 if made.embedded else terms[0] / terms[1] if max(terms) < math.inf else 1

    @classmethod
    def begin(
        cls,
        task: Task,
        parts: Decomposition,
        mechanism: str,
        spec: AlgorithmSpec,
        whole: Toolkit,
        former: "PartSearch | None",
    ) -> "PartSearch | None":
        """None if there is nothing to search."""
        if not len(task.solutions):
            return None
        solutions = task.solutions.astype(whole.space.dtype)
        if mechanism == MERGE:
            solutions[0] = parts.recombine(solutions)
        count = len(solutions) if mechanism == DIVIDE else 1
        starts = Population(solutions[:count].copy(), np.zeros((count, 2)))  # a copy, since a repair may be random
        whole.evaluate(starts)  # one of them may be the best so far
        task = task._replace(solutions=solutions[starts.ranking()[:1]] if mechanism == DIVIDE else solutions)
        if not (made := _make(task, parts)):
            return None
        whole.meter[SPENT] += 0 if made.embedded else len(solutions)  # for making the part
        search = cls(task, made, spec, whole, whole.generator().integers(2**63, size=1, dtype=np.uint64))
        search.toolkit.evaluate(search.latest)
        search.first_cost = search.latest.scores.item(0, COST)
        search.algorithm.settle(search.latest.solutions[0].copy(), search.latest.score(0))
        if former and type(former.algorithm) is type(search.algorithm):
            search.algorithm.learn_from(former.algorithm)
        return search

    @classmethod
    def restored(cls, state: State, parts: Decomposition, spec: AlgorithmSpec, whole: Toolkit) -> "PartSearch":
        task = Task(**{key: np.array(array) for key, array in entries_under(state, "task").items()})
        task = task._replace(solutions=task.solutions.astype(whole.space.dtype))
        made = _make(task, parts)
        assert made
        search = cls(task, made, spec, whole, np.zeros(1, np.uint64))
        search.restore(state)
        return search

    def enter(self, epoch: int) -> None:
        """Pays in advance, and once, so that an epoch which is stopped and resumed costs the same."""
        self._whole.meter[SPENT] += epoch != self.epoch and not self.embedded
        self.epoch = epoch

    def step(self) -> None:
        self.algorithm.step()
        spent = self.toolkit.meter.item(SPENT)
        self._whole.meter[SPENT] += (spent - self.charged) * self._price
        self.charged = spent
        warm = self.task.progress < COLD and not (self.embedded or self._restarted) and self.algorithm.warm_solution()
        if (found := warm or self.toolkit.record).scores.item(0, VIOLATION) == 0:
            self.latest.put(0, found.solutions[0], found.score(0))

    def answer(self) -> Array:
        """A solution of the whole problem."""
        return self._lift(self.latest.solutions[0])

    @property
    def _restarted(self) -> bool:
        return bool(getattr(self.algorithm, "restarts", 0))

    @property
    def gain(self) -> float:
        return self.first_cost - self.latest.scores.item(0, COST)

    @property
    def done(self) -> bool:
        """A population that the problem breeds itself gains most as it converges, so it is left to do so."""
        if self._restarted:
            return True
        if self.toolkit.offers.breed and isinstance(self.algorithm, Memetic):
            return False
        length = (self._whole.progress or 0) - float(self.task.progress)
        return self.charged >= _ROUND_EVALUATIONS or length >= _LONGEST_ROUND


def _make(task: Task, parts: Decomposition) -> Part | None:
    return parts.part(task.solutions, np.broadcast_to(task.region, task.solutions.shape[1]))
