"""All that an algorithm may ask of a problem: its offers, with the space's defaults where it has none."""

import math
from typing import Any

import numpy as np

from algorithms.operators.crossover import cross_rows
from algorithms.operators.mutation import mutate_rows
from algorithms.operators.paths import walk_between
from algorithms.population import Population
from algorithms.state import Stateful
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array, copy, kernel
from problems.core.jit.random import uniform
from problems.core.offers import Offers
from problems.core.problem import BaseProblem
from problems.core.scores import (
    FAILED,
    FAILURES,
    SPENT,
    best_row,
    better,
    evaluate_rows,
    new_meter,
    score_at,
    set_score,
)
from problems.core.spaces.basic import Space, sample_rows
from problems.core.warning import warn


class Toolkit(Stateful):
    """One island's access to the problem. It counts the work, and keeps the best solution ever seen."""

    def __init__(self, problem: BaseProblem, random: Array, guard: EvaluationGuard | None = None) -> None:
        self.random = random
        self.meter = new_meter()
        self.record = Population.blank(problem.space, 1)
        self._problem, self._bounds = problem, problem.space.bounds
        self._offers = problem.offers(self.meter, guard or EvaluationGuard())
        self._taken = np.zeros(problem.space.size, np.int64)
        self._progress = self._allowance = math.inf
        self._plugin = ""

    @property
    def space(self) -> Space:
        return self._problem.space

    @property
    def offers(self) -> Offers:
        return self._offers

    @property
    def progress(self) -> float | None:
        """The share of the run's time that is used up by the end of this epoch. None if evaluations limit the run."""
        return None if self._progress == math.inf else min(self._progress, 1.0)

    @property
    def budget_used(self) -> float:
        """From 0 to 1: the share of this island's evaluations that is spent, or in a timed run `progress`."""
        return min(self.meter.item(SPENT) / self._allowance, 1.0) if self.progress is None else self.progress

    def set_progress(self, progress: float, allowance: float = math.inf) -> None:
        """`allowance` is the evaluations that this island may make in the whole run."""
        self._progress, self._allowance = progress, allowance

    def population(self, size: int) -> Population:
        """Random solutions, not yet evaluated."""
        population = Population.blank(self.space, size)
        sample_rows(self._bounds, population.solutions, self.random)
        return population

    def create(self, solutions: Array, first: str = "problem") -> None:
        """Fills rows with first solutions: constructed if the problem can, random otherwise, or by a named builder."""
        if (
            construct := self._offers.construction.construct
            if first == "problem"
            else self._offers.construction.builders.get(first)
        ):
            for solution in solutions:
                construct(solution, self.random)
        else:
            sample_rows(self._bounds, solutions, self.random)

    def serve_plugin(self, name: str) -> None:
        """From now on solutions are checked against the space, which built-in algorithms never leave."""
        self._plugin = name

    def evaluate(self, population: Population) -> None:
        solutions, scores = population
        if not (solutions.flags.c_contiguous and scores.flags.c_contiguous):
            raise ValueError("evaluate needs whole rows that follow each other in memory")
        if self._plugin and not (
            (inside := self.space.contains(solutions)).all() and solutions.dtype == self.space.dtype
        ):
            self._evaluate_inside(population, inside)
            return
        if self._offers.evaluation.repair:
            self._offers.evaluation.repair(solutions, self.random)
        _evaluate(self._offers.evaluation.fitness, solutions, scores, self.meter, *self.record)

    def _evaluate_inside(self, population: Population, inside: Array) -> None:
        """The other rows rank last and count as failed. The fitness never sees them."""
        valid = Population(population.solutions[inside].astype(self.space.dtype), population.scores[inside])
        self.evaluate(valid)
        population.solutions[inside], population.scores[inside] = valid
        if outside := population.size - valid.size:
            population.scores[~inside] = FAILED
            self.meter[[SPENT, FAILURES]] += outside
            warn(
                f"{self._plugin} made solutions outside the space, which rank last and count as failed."
                " Keep them within toolkit.space.low and toolkit.space.high, and a permutation free of repeats"
            )

    def vouches_for(self, population: Population, row: int) -> bool:
        """Whether a member may be sent to other islands. A plugin may have changed it after it was scored."""
        if not self._plugin:
            return True
        solution, score = population.solutions[row : row + 1], population.score(row)
        return bool(score >= self.record.score(0) and self.space.contains(solution)[0])

    def note(self, population: Population, row: int) -> None:
        """Offers the record a solution that was scored through moves."""
        if population.score(row) >= self.record.score(0):
            return
        if self._plugin and not self.space.contains(population.solutions[[row]])[0]:
            return
        if self._offers.evaluation.terms < math.inf and not self._problem.whole_costs:
            self.evaluate(population.rows(slice(row, row + 1)))  # sums of real differences drift
        else:
            self.record.put(0, population.solutions[row], population.score(row))

    def recombine(self, parents: Array, pairs: Array, children: Array) -> None:
        """A child for each pair of row numbers."""
        if recombine := self._offers.variation.recombine:
            for (first, second), child in zip(pairs, children):
                recombine(parents[first], parents[second], child, self.random)
        else:
            cross_rows(self._bounds, parents, pairs, children, self._taken, self.random)
            self.charge(children.size)

    def mutate(self, solutions: Array, probability: float = 1.0) -> None:
        """With this probability a row gets the problem's mutation, or else one or a few random moves of the space."""
        if not (mutate := self._offers.variation.mutate):
            mutate_rows(self._bounds, solutions, float(probability), self.random)
            return
        for solution in solutions:
            if self.uniform() < probability:
                mutate(solution, self.random)

    def path(self, first: Array, second: Array, points: Array) -> None:
        """Fills rows with solutions on the way from the first to the second."""
        if self._offers.variation.relink:
            self._offers.variation.relink(first, second, points, self.random)
        else:
            walk_between(self._bounds, first, second, points, self._taken, self.random)
        self.charge(points.size)

    def distances(self, solution: Array, others: Array) -> Array:
        return self._problem.distances(solution, others)

    def charge(self, terms: float) -> None:
        self.meter[SPENT] += terms / self._offers.evaluation.terms

    def uniform(self) -> float:
        return _uniform(self.random)

    def generator(self) -> np.random.Generator:
        """A NumPy generator seeded from the island's stream. Ask for a new one in each step."""
        return np.random.default_rng(int(self.uniform() * 2**53))


@kernel
def _evaluate(fitness: Any, solutions: Array, scores: Array, meter: Array, best: Array, best_scores: Array) -> None:
    evaluate_rows(fitness, solutions, scores, meter)
    row = best_row(scores)
    if len(scores) and better(score_at(scores, row), score_at(best_scores, 0)):
        copy(solutions[row], best[0])
        set_score(best_scores, 0, score_at(scores, row))


@kernel
def _uniform(random: Array) -> float:
    return uniform(random)
