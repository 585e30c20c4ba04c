"""The toolkit for a noisy fitness with several objectives."""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.noise.toolkit import call_in_turn
from algorithms.pareto.archive import Archive
from algorithms.pareto.toolkit import FrontToolkit
from algorithms.population import Population
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array, implements
from problems.core.problem import BaseProblem
from problems.core.scores import SPENT, score_batch

_CHUNK = 256  # the most calls that are passed to the fitness at once
_CALLS_SCALE = 1000  # a solution gets sqrt(calls so far / this) calls
_MOST_ENTRANTS, _FEWEST_CALLS = 50, 4
_SHARE, _GROWTH = 0.06, 1.3  # measuring costs this share of all calls so far, and is due when they have grown so much


class Averaged(NamedTuple):
    """A fitness that scores each solution by the mean of `repeats[0]` calls."""

    fitness: Any
    repeats: Array
    calls: Population  # workspace
    random: Array
    meter: Array


class NoisyFrontToolkit(FrontToolkit):
    """Its archive fills with lucky means. So its points are called afresh now and then, which gives `measured`."""

    def __init__(self, problem: BaseProblem, random: Array, guard: EvaluationGuard | None, limit: int) -> None:
        self.repeats = np.ones(1, np.int64)
        super().__init__(problem, random, guard, limit)
        self.measured, self.entrants = Archive(self.blank(0), limit), self.blank(_MOST_ENTRANTS)
        self.due, self.entered, self.done = 64.0, 0, 0

    def _wrapped(self, fitness: Any) -> Averaged:
        calls = self.blank(min(_CHUNK, 1 + 2**22 // self.space.size))
        return Averaged(fitness, self.repeats, calls, self.random, self.meter)

    def is_measuring(self) -> bool:
        """Asked before each step. It also sets the calls that each solution gets in that step."""
        spent = self.meter.item(SPENT)
        if not self.entered and spent >= self.due and self.archive.size:
            front, self.due = self.archive.rows(), spent
            self.entered = min(front.size, _MOST_ENTRANTS, max(int(2 * _SHARE * spent / _FEWEST_CALLS), 2))
            spread = np.linspace(0, front.size - 1, self.entered).round().astype(int)
            self.entrants.solutions[: self.entered] = front.solutions[np.lexsort(front.scores.T[::-1])[spread]]
        searching = math.ceil(math.sqrt(spent / _CALLS_SCALE)) or 1
        self.repeats[0] = max(_SHARE * self.due / self.entered, _FEWEST_CALLS, searching) if self.entered else searching
        return bool(self.entered)

    def measure_one(self) -> bool:
        """Returns whether that was the last entrant. The archive then holds only the entrants, with their new means."""
        self.evaluate_objectives(self.entrants.rows(slice(self.done, self.done + 1)))
        self.done += 1
        if self.done < self.entered:
            return False
        entrants = self.entrants.rows(slice(self.entered))
        if np.isfinite(entrants.scores).all(axis=1).any():
            for archive in (self.measured, self.archive):
                archive.restore(self.blank(0)._asdict())
                archive.offer(entrants)
        self.due, self.entered, self.done = _GROWTH * self.meter.item(SPENT), 0, 0
        return True


@implements(score_batch, Averaged)
def score_averages(averaged: Averaged, solutions: Array, scores: Array) -> int:
    draws, each = averaged.calls.scores, averaged.repeats[0]
    made, total = 0, each * len(solutions)
    scores[:] = 0
    while made < total:
        wanted = min(total - made, len(draws))
        scored = call_in_turn(averaged, solutions, each, made, wanted)
        for call in range(scored):
            for column in range(scores.shape[1]):
                scores[(made + call) // each, column] += draws[call, column] / each
        made += scored
        averaged.meter[SPENT] += scored
        if scored < wanted:
            break
    averaged.meter[SPENT] -= made // each  # the caller charges one for each solution
    return made // each
