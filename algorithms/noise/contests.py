"""How any algorithm comes to an answer under noise."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.base import Algorithm
from algorithms.noise.toolkit import CALLS, NoisyToolkit
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, SPENT, Score

_CHALLENGERS = 2
_CONTEST_SHARE, _ESTIMATE_SHARE = 0.004, 0.012  # of the calls so far: for each entrant, and for the winner
_FEWEST_CALLS = 5  # for an estimate
_PAUSE = 6  # between contests, the search gets this many times what one has cost


class Contested(Algorithm):
    """Now and then its best residents face the champion, on fresh calls. Yet other calls estimate the winner.

    The best of many means is too good, because luck helped it to win. Calls that decide nothing have no such bias.
    """

    _toolkit: NoisyToolkit

    def __init__(self, toolkit: NoisyToolkit, build: Callable[[NoisyToolkit], Algorithm]) -> None:
        self.inner = build(toolkit)
        super().__init__(toolkit)

    def start(self) -> None:
        self.members = self.inner.members
        self.due = self.stale = 0.0  # the evaluations at which the next contest is held, and the next reassessment

    def step(self) -> None:
        meter = self._toolkit.meter
        if meter[SPENT] >= self.due and self.residents().size and meter[SPENT]:
            before = meter.item(SPENT)
            self._hold_contest(before)
            self.due = meter.item(SPENT) + _PAUSE * (meter.item(SPENT) - before)
            return
        if meter[SPENT] >= self.stale + _PAUSE * self.residents().size * self._toolkit.standing[CALLS] > 0:
            self.inner.reassess()
            self.stale = 1.15 * meter.item(SPENT)
        self.inner.step()
        self.members = self.inner.members

    def _hold_contest(self, spent: float) -> None:
        toolkit, residents = self._toolkit, self.residents()
        entrants = [*residents.solutions[residents.ranking()[:_CHALLENGERS]]]
        if toolkit.champion.score(0) < FAILED:
            entrants.append(toolkit.champion.solutions[0])
        entrants = [
            each for row, each in enumerate(entrants) if not any(np.array_equal(each, e) for e in entrants[:row])
        ]
        scores = [toolkit.measure(each, math.ceil(_CONTEST_SHARE * spent))[0] for each in entrants]
        winner, calls = scores.index(min(scores)), max(math.ceil(_ESTIMATE_SHARE * spent), _FEWEST_CALLS)
        score, error = toolkit.measure(entrants[winner], calls)
        if score < FAILED:  # or else the run was stopped meanwhile, or a call failed
            toolkit.champion.put(0, entrants[winner], score)
            toolkit.estimate[:] = scores[winner][1], error, calls

    def residents(self) -> Population:
        return self.inner.residents()

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        return self.inner.receive(solution, score, row)
