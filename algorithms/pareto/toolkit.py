"""The toolkit for several objectives. Whatever an algorithm evaluates is offered to the island's archive."""

import math
from typing import Any, NamedTuple

import numpy as np

from algorithms.pareto.archive import Archive, offer
from algorithms.pareto.front import Front
from algorithms.population import Population
from algorithms.toolkit import Toolkit
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array, copy, implements, inline, kernel
from problems.core.moves.generic import space_moves
from problems.core.problem import BaseProblem, evaluate_batch
from problems.core.scores import COST, FAILURES, SPENT, VIOLATION, score_batch

ORIGIN, WEIGHTS = range(2)  # the rows of `direction`: the reference point, and the weight of each objective
_CHUNK = 512
_AUGMENTATION = 0.05  # the weight of the sum of all terms, beside the largest


class Aimed(NamedTuple):
    """Wraps a fitness of several objectives, and offers each solution that it scores to the archive.

    If the caller's `scores` has a column for each objective, it gets all costs. Otherwise it gets one cost, scalarised
    along `direction`.
    """

    fitness: Any
    outcomes: Array
    front: Front
    direction: Array
    meter: Array


class FrontToolkit(Toolkit):
    """A toolkit with an archive. `evaluate` gives one scalarised cost, and `evaluate_objectives` gives them all."""

    def __init__(
        self, problem: BaseProblem, random: Array, guard: EvaluationGuard | None = None, limit: int = 1000
    ) -> None:
        super().__init__(problem, random, guard)
        self.archive, self.direction = Archive(self.blank(0), limit), np.ones((2, len(problem.objectives)))
        inner = self._wrapped(self._offers.evaluation.fitness)
        fitness = Aimed(inner, self.blank(_CHUNK).scores, self.archive.front, self.direction, self.meter)
        moves = space_moves(fitness, self.space, self.meter)
        self._offers.evaluation.fitness, self._offers.neighbourhood.moves = fitness, moves

    def _wrapped(self, fitness: Any) -> Any:
        return fitness

    def blank(self, size: int) -> Population:
        """Returns an empty population whose scores have a column for each objective."""
        solutions = np.zeros((size, self.space.size), self.space.dtype)
        return Population(solutions, np.full((size, 1 + len(self._problem.objectives)), math.inf))

    def evaluate_objectives(self, population: Population) -> None:
        if self._offers.evaluation.repair:
            self._offers.evaluation.repair(population.solutions, self.random)
        evaluate_batch(self._offers.evaluation.fitness, *population, self.meter)

    def aimed(self, outcomes: Array) -> Array:
        """Scalarises rows of violation and costs along the present direction."""
        scores = np.empty((len(outcomes), 2))
        _scalarise_rows(self.direction, np.array(outcomes, order="C"), scores)
        return scores


@inline
def _scalarise(direction: Array, outcome: Array, score: Array) -> None:
    """An augmented achievement function (Wierzbicki, 1980). Unlike a weighted sum, it can reach concave fronts."""
    worst, total = -math.inf, 0.0
    for objective in range(direction.shape[1]):
        term = direction[WEIGHTS, objective] * (outcome[1 + objective] - direction[ORIGIN, objective])
        worst, total = max(worst, term), total + term
    score[VIOLATION], score[COST] = outcome[VIOLATION], worst + _AUGMENTATION * total


@kernel
def _scalarise_rows(direction: Array, outcomes: Array, scores: Array) -> None:
    for row in range(len(scores)):
        _scalarise(direction, outcomes[row], scores[row])


@implements(score_batch, Aimed)
def score_and_archive(aimed: Aimed, solutions: Array, scores: Array) -> int:
    spent, done = aimed.meter[SPENT], 0
    while done < len(solutions):
        wanted = min(len(solutions) - done, _CHUNK)
        aimed.meter[SPENT] = spent + done  # a slow fitness is stopped at a count of calls, which it reads here
        scored = score_batch(aimed.fitness, solutions[done : done + wanted], aimed.outcomes[:wanted])
        spent += aimed.meter[SPENT] - (spent + done)  # under noise, the calls beyond one for each solution
        for row in range(done, done + scored):
            outcome = aimed.outcomes[row - done]
            finite = not math.isnan(outcome[VIOLATION])
            for cost in outcome[1:]:
                finite &= abs(cost) < math.inf
            if not finite:
                scores[row] = math.inf
                if outcome[VIOLATION] > 0:  # it still leads the search towards the constraints
                    scores[row, VIOLATION] = min(outcome[VIOLATION], 1e308)
                aimed.meter[FAILURES] += 1
                continue
            outcome[VIOLATION] = min(outcome[VIOLATION], 1e308)
            offer(aimed.front, solutions[row], outcome)
            if scores.shape[1] == len(outcome):
                copy(outcome, scores[row])
            else:
                _scalarise(aimed.direction, outcome, scores[row])
        done += scored
        if scored < wanted:
            break
    aimed.meter[SPENT], scores[done:] = spent, math.inf
    return done
