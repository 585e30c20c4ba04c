"""A single-solution search that can pause after any move, and its simplest kind: descent."""

from typing import Any

import numpy as np

from algorithms.population import Population
from algorithms.state import Stateful
from algorithms.toolkit import Toolkit
from problems.core.jit.compile import Array, copy, inline, kernel
from problems.core.moves.contract import begin, descend
from problems.core.scores import SPENT, Score, better, score_at, set_score
from problems.core.walk import BEST, CURRENT, Walk

ANCHOR = 2  # the row of a walk after CURRENT and BEST: the solution that iterated local search returns to
UNLIMITED = 2**62


class Walker(Stateful):
    """The base of the single-solution searches, and itself a plain descent.

    It makes at most `moves` moves, except that a problem's own descent runs to its end.
    """

    def __init__(self, toolkit: Toolkit, moves: int) -> None:
        self._toolkit, self._moves, self._patience = toolkit, moves, toolkit.offers.neighbourhood.size
        self._rows = Population.blank(toolkit.space, 3)
        self.walk = Walk(*self._rows, np.zeros(3, np.int64))

    @property
    def best(self) -> Population:
        return self._rows.rows(slice(BEST, BEST + 1))

    def row(self, which: int) -> Population:
        """One of the walk's solutions, such as CURRENT."""
        return self._rows.rows(slice(which, which + 1))

    def start(self, solution: Array, score: Score) -> None:
        self.walk.solutions[:], self.walk.scores[:] = solution, score
        self.walk.counters[:] = 0, self._patience, self._moves

    def advance(self, allowance: float) -> bool:
        """Searches for about `allowance` evaluations, and returns whether the search has ended."""
        finished = self._advance(float(allowance))
        self._toolkit.note(self._rows, BEST)
        return finished

    def _advance(self, allowance: float) -> bool:
        return _descend(self._toolkit.offers.neighbourhood.moves, self.walk, self._toolkit.random, allowance)


@inline
def copy_row(walk: Walk, source: int, target: int) -> None:
    copy(walk.solutions[source], walk.solutions[target])
    set_score(walk.scores, target, score_at(walk.scores, source))


@inline
def improves(score: Score, best: Score) -> bool:
    """Whether `score` beats `best` by more than the rounding errors of incremental evaluation."""
    return better(score, best) and (score[0] < best[0] or not best[1] - score[1] < 1e-15 * abs(score[1]))


@inline
def keep_best(walk: Walk) -> bool:
    """Copies the current solution if it is the best yet, and returns whether it is so by more than rounding."""
    score, best = score_at(walk.scores, CURRENT), score_at(walk.scores, BEST)
    if better(score, best):
        copy_row(walk, CURRENT, BEST)
    return improves(score, best)


@kernel
def _descend(moves: Any, walk: Walk, random: Array, allowance: float) -> bool:
    begin(moves, walk.solutions[CURRENT], False)
    finished = descend(moves, walk, random, moves.meter[SPENT] + allowance)
    # A descent that follows a smoother measure than the cost can end worse than it began.
    if not improves(score_at(walk.scores, BEST), score_at(walk.scores, CURRENT)):
        copy_row(walk, CURRENT, BEST)
    return finished
