"""How an algorithm for one objective takes part in the search for a front."""

from collections.abc import Callable

import numpy as np

from algorithms.base import Algorithm
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, SPENT, Score, ranking

_PROBES = 16  # first solutions, which tell the scales of the objectives
_SEEDS = 8
_FIRST_STINT = 100  # evaluations per variable
_SHARE = 0.04  # a later stint adds this fraction of all that came before


class Directed(Algorithm):
    """Runs it along one direction for a stint, and then anew along another, from the archive's best for that."""

    _toolkit: FrontToolkit

    def __init__(self, toolkit: FrontToolkit, build: Callable[[FrontToolkit], Algorithm]) -> None:
        self._build = build
        super().__init__(toolkit)

    def start(self) -> None:
        self.inner = self._build(self._toolkit)
        self.members = self.inner.members
        self.due = 0.0  # the evaluations at which it turns
        self.probes = 0

    def step(self) -> None:
        toolkit = self._toolkit
        if self.probes < _PROBES or not toolkit.archive.size:
            toolkit.create((probe := toolkit.blank(1)).solutions)
            toolkit.evaluate_objectives(probe)
            self.probes += 1
            return
        if toolkit.meter[SPENT] >= self.due:
            self._turn()
        self.inner.step()
        self.members = self.inner.members

    def _turn(self) -> None:
        toolkit, front, generator = self._toolkit, self._toolkit.archive.rows(), self._toolkit.generator()
        costs, spent = front.scores[:, 1:], toolkit.meter.item(SPENT)
        span = np.ptp(costs, axis=0)
        span = np.where(span > 0, span, 0.1 * np.abs(costs[0]) + (costs[0] == 0))
        # Squares of exponential draws often lie near an axis, where the front has to be stretched.
        weights = generator.exponential(size=len(span)) ** 2
        toolkit.direction[:] = costs.min(axis=0) - 0.1 * span, (weights / weights.sum() + 1e-4) / span
        toolkit.record.scores[:] = FAILED
        self.inner, self.due = self._build(toolkit), spent + max(_FIRST_STINT * toolkit.space.size, _SHARE * spent)
        seeds = Population(front.solutions, toolkit.aimed(front.scores))
        for row in ranking(seeds.scores)[:_SEEDS].tolist():
            self.inner.settle(seeds.solutions[row], seeds.score(row))

    def residents(self) -> Population:
        return self.inner.residents()

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        return bool(self.due) and self.inner.receive(solution, score, row)
