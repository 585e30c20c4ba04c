"""Differential evolution that takes turns with descents along the constraints."""

from typing import Any

import numpy as np

from algorithms.continuous.sqp import Descent, restart_point
from algorithms.de.evolution import DifferentialEvolution
from algorithms.population import Population
from problems.core.constraints import MOST_REALS, HasConstraints, has_equalities, has_slopes
from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.scores import FAILED, SPENT, Score
from problems.core.spaces.basic import Space

# Descents get all of the first evaluations, this many for each variable. Later their total grows as a power of all
# evaluations, since they run as Python and have less and less to add. Without equalities evolution needs them less.
_FIRST_EVALUATIONS, _POWER_WITH_EQUALITIES, _POWER = 300, 0.5, 0.15
_SAME_END = 1e-6  # descents often end at one optimum, whose copies would crowd out the population


class DifferentialEvolutionSQP(DifferentialEvolution):
    """Differential evolution with descents by sequential quadratic programming, for real variables with constraints.

    Random steps almost never keep an equality, whereas a descent follows it. Descents begin at a new best solution,
    near the best, or anywhere, and their ends join the population. They leave integers and categories as they are.
    """

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        super().check(space, parameters)
        if not has_slopes(space):
            raise InputError(f"needs 1 to {MOST_REALS:,} real variables, not {space}")

    def start(self) -> None:
        super().start()
        self.descent = Descent(self._toolkit.space, self._evaluate)
        self.descending, self.descents, self.spent_descending = False, 0, 0.0
        self._power = _POWER_WITH_EQUALITIES if has_equalities(self._toolkit.problem) else _POWER
        self.best_known = np.array(FAILED)  # the island's best score when the last descent ended

    def stride(self, until: float, most: float, target: float) -> int:
        self.step()
        return 1

    def step(self) -> None:
        toolkit, spent = self._toolkit, self._toolkit.meter.item(SPENT)
        if not self.descending:
            first = _FIRST_EVALUATIONS * toolkit.space.size
            if self.spent_descending > first * (spent / first) ** self._power:
                super().step()
                return
            self.descent.begin(self._next_start())
            self.descents += 1
        self.descending = self.descent.advance()
        self.spent_descending += toolkit.meter.item(SPENT) - spent
        if not self.descending:
            end, score = self.descent.here.solutions[0], self.descent.here.score(0)
            self.best_known[:] = toolkit.record.score(0)
            if score < FAILED and not (toolkit.distances(end, self.residents().solutions) < _SAME_END).any():
                self.settle(end.copy(), score)

    def _next_start(self) -> Array:
        toolkit, record = self._toolkit, self._toolkit.record
        if record.score(0) < tuple(self.best_known) and self.descents % 2 == 0:
            return record.solutions[0]
        anywhere = toolkit.population(1).solutions[0]
        if record.score(0) == FAILED:
            return anywhere
        return restart_point(toolkit.space, record.solutions[0], anywhere, toolkit.generator())

    def _evaluate(self, point: Array) -> tuple[Score, Array]:
        """Where a problem does not show its constraints one by one, the violation stands for them."""
        problem, offspring = self._toolkit.problem, Population(point[None].copy(), np.zeros((1, 2)))
        self._toolkit.evaluate(offspring)
        score = offspring.score(0)
        if score != FAILED and isinstance(problem, HasConstraints) and len(found := problem.excesses(point)):
            return score, found
        return score, offspring.scores[0, :1]
