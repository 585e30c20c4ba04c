"""Iterated local search. With a problem's own operators it is chained Lin-Kernighan, or iterated greedy."""

import math
from typing import Any

import numpy as np

from algorithms.parameters import Parameter
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from algorithms.trajectory.trajectory import Trajectory
from algorithms.trajectory.walker import ANCHOR, Walker, copy_row, keep_best
from problems.core.jit.compile import Array, kernel
from problems.core.jit.random import uniform
from problems.core.moves import contract
from problems.core.scores import SPENT, Score, better, score_at, set_score
from problems.core.walk import CURRENT, IDLE, LEFT, Walk

# The entries of `progress`: whether a descent is under way, and the kicks since the last new best.
_DESCENDING, _FAILED_KICKS = 0, 1


class IteratedWalker(Walker):
    """Alternates kicks and descents, and ends after `stall` kicks in a row without a new best.

    The walk's ANCHOR row is the last accepted local optimum, to which it returns if it rejects a result.
    """

    def __init__(self, toolkit: Toolkit, stall: int, kick: int = 0, temperature: float = 1.0) -> None:
        offers = toolkit.offers
        super().__init__(toolkit, 20 * offers.neighbourhood.size)
        temperature = float(temperature * offers.neighbourhood.kick_temperature)
        self._settings = kick or offers.neighbourhood.kick, stall, self._moves, temperature
        self.progress = np.zeros(2, np.int64)

    def start(self, solution: Array, score: Score) -> None:
        super().start(solution, score)
        self.progress[:] = True, 0

    def _advance(self, allowance: float) -> bool:
        moves, random = self._toolkit.offers.neighbourhood.moves, self._toolkit.random
        return _iterate(moves, self.walk, self.progress, self._settings, random, allowance)


class IteratedLocalSearch(Trajectory):
    """Iterated local search. A better migrant becomes the point from which it goes on.

    It perturbs its solution with a kick, descends, and accepts the result if it is no worse, or by chance if it is a
    little worse. A phase ends after as many kicks without a new best as there are variables, but at least 20.
    """

    kick = Parameter(0, "strength of a kick; 0 suits the problem", low=0, high=10**6)
    temperature = Parameter(1.0, "readiness to keep a worse result, relative to the problem's own", low=0)

    def new_walker(self) -> Walker:
        return IteratedWalker(self._toolkit, max(self._toolkit.space.size, 20), self.kick, self.temperature)

    def warm_solution(self) -> Population | None:
        return self.walker.row(ANCHOR)

    def next_phase(self) -> None:
        """The walk goes on from where it is."""


@kernel
def _iterate(
    moves: Any,
    walk: Walk,
    progress: Array,
    settings: tuple[int, int, int, float],
    random: Array,
    allowance: float,
) -> bool:
    solution, (kick, stall, most_moves, temperature) = walk.solutions[CURRENT], settings
    limit, needs_begin = math.inf, True
    while True:
        if needs_begin:
            contract.begin(moves, solution, not progress[_DESCENDING])
            limit = min(limit, moves.meter[SPENT] + allowance)
        if not progress[_DESCENDING]:
            set_score(
                walk.scores,
                CURRENT,
                contract.perturb(moves, solution, score_at(walk.scores, CURRENT), kick, random),
            )
            walk.counters[IDLE], walk.counters[LEFT] = 0, most_moves
        progress[_DESCENDING] = not contract.descend(moves, walk, random, limit)
        if keep_best(walk):
            progress[_FAILED_KICKS] = 0
        if progress[_DESCENDING]:
            return False
        found, anchor = score_at(walk.scores, CURRENT), score_at(walk.scores, ANCHOR)
        needs_begin = better(anchor, (found[0], found[1] + temperature * math.log(1.0 - uniform(random))))
        if needs_begin:
            copy_row(walk, ANCHOR, CURRENT)
        else:
            copy_row(walk, CURRENT, ANCHOR)
        progress[_FAILED_KICKS] += 1
        if progress[_FAILED_KICKS] >= stall:
            progress[_FAILED_KICKS] = 0
            return True
        if moves.meter[SPENT] >= limit:
            return False
