"""Chooses and estimates an island's answer when the fitness is noisy, for any algorithm."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.base import Algorithm
from algorithms.noise.toolkit import CALLS, NoisyToolkit
from algorithms.population import Population
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, SPENT, Score

_CHALLENGERS = 2  # how many of the best residents enter a contest
# As shares of all fitness calls so far: the calls for each entrant of a contest, and for the winner's estimate.
_CONTEST_SHARE, _ESTIMATE_SHARE = 0.004, 0.012
_FEWEST_CALLS = 5  # for an estimate
_RATIO = 6  # the search gets this many times the calls of a contest or a reassessment before the next one


class Contested(Algorithm):
    """Wraps an algorithm, and from time to time holds a contest for the island's answer, the champion.

    The best residents and the present champion are evaluated again, and the best mean wins. That mean is biased,
    because luck helped it to win, so the winner's cost is estimated from further calls that decide nothing.
    """

    _toolkit: NoisyToolkit

    def __init__(self, toolkit: NoisyToolkit, build: Callable[[NoisyToolkit], Algorithm]) -> None:
        self.inner = build(toolkit)
        super().__init__(toolkit)

    def start(self) -> None:
        self.members = self.inner.members
        self.next_contest = self.reassess_at = 0.0  # both are counts of evaluations

    def step(self) -> None:
        meter = self._toolkit.meter
        if meter[SPENT] >= self.next_contest and self.residents().size and meter[SPENT]:
            before = meter.item(SPENT)
            self._hold_contest(before)
            self.next_contest = meter.item(SPENT) + _RATIO * (meter.item(SPENT) - before)
            return
        if meter[SPENT] >= self.reassess_at + _RATIO * self.residents().size * self._toolkit.standing[CALLS] > 0:
            self.inner.reassess()
            self.reassess_at = 1.15 * meter.item(SPENT)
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
        if score < FAILED:  # it fails if the run was stopped meanwhile, or if a call failed
            toolkit.champion.put(0, entrants[winner], score)
            toolkit.estimate[:] = scores[winner][1], error, calls

    def residents(self) -> Population:
        return self.inner.residents()

    def receive(self, solution: Array, score: Score, row: int | None) -> bool:
        return self.inner.receive(solution, score, row)
