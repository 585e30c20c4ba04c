"""An island's search in a part of the problem."""

import numpy as np

from algorithms.building import build
from algorithms.catalogue import AlgorithmSpec
from algorithms.population import Population
from algorithms.state import State, Stateful, entries_under
from algorithms.toolkit import Toolkit
from islands.cooperation.strategy import COLD, PartOrder
from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part
from problems.core.scores import SPENT, VIOLATION


class PartSearch(Stateful):
    """The part has a toolkit and an algorithm of its own. Their work is charged to the island's toolkit."""

    def __init__(self, order: PartOrder, made: Part, spec: AlgorithmSpec, whole: Toolkit, random: Array) -> None:
        self.order, self._lift, self._whole = order, made.lift, whole
        self.toolkit = Toolkit(made.problem, random)
        self.toolkit.set_progress(float(order.progress))
        self.toolkit.offers.neighbourhood.kick_temperature *= float(order.kick_heat)
        self.algorithm = build(spec, self.toolkit)
        self.latest = Population(made.start[None].copy(), np.zeros((1, 2)))  # the solution to hand back
        self.charged = 0.0  # of the part's own evaluations
        self.epoch = -1  # the last one that has paid for lifting and scoring its answer
        self._price = self.toolkit.offers.evaluation.terms / whole.offers.evaluation.terms

    @classmethod
    def begin(
        cls, order: PartOrder, parts: Decomposition, spec: AlgorithmSpec, whole: Toolkit, former: "PartSearch | None"
    ) -> "PartSearch | None":
        """None if there is nothing to search."""
        if not len(order.solutions):
            return None
        whole.evaluate(Population(order.solutions[:1].copy(), np.zeros((1, 2))))  # it may be the best so far
        whole.meter[SPENT] += len(order.solutions)  # for making the part
        if not (made := parts.part(order.solutions, order.region)):
            return None
        search = cls(order, made, spec, whole, whole.generator().integers(2**63, size=1, dtype=np.uint64))
        search.toolkit.evaluate(search.latest)
        search.algorithm.settle(search.latest.solutions[0], search.latest.score(0))
        if former:
            search.algorithm.learn_from(former.algorithm)
        return search

    @classmethod
    def restored(cls, state: State, parts: Decomposition, spec: AlgorithmSpec, whole: Toolkit) -> "PartSearch":
        order = PartOrder(**entries_under(state, "order"))
        order = PartOrder(order.solutions.astype(whole.space.dtype), *map(np.array, order[1:]))
        made = parts.part(order.solutions, order.region)
        assert made
        search = cls(order, made, spec, whole, np.zeros(1, np.uint64))
        search.restore(state)
        return search

    def enter(self, epoch: int) -> None:
        """Pays in advance, and once, so that an epoch which is stopped and resumed costs the same."""
        self._whole.meter[SPENT] += epoch != self.epoch
        self.epoch = epoch

    def step(self) -> None:
        self.algorithm.step()
        spent = self.toolkit.meter.item(SPENT)
        self._whole.meter[SPENT] += (spent - self.charged) * self._price
        self.charged = spent
        found = (self.order.progress < COLD and self.algorithm.warm_solution()) or self.toolkit.record
        if found.scores.item(0, VIOLATION) == 0:
            self.latest.put(0, found.solutions[0], found.score(0))

    def answer(self) -> Array:
        """A solution of the whole problem."""
        return self._lift(self.latest.solutions[0])
