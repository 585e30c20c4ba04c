"""The two-strategy genetic algorithm with several mutations (Acan, 2004)."""

from typing import Any

import numpy as np

from algorithms.generational import SIZE, Generational
from algorithms.population import fill_with_best
from algorithms.requirements import check_real
from problems.core.jit.compile import Array, inline, kernel, routine
from problems.core.jit.random import below, normal, uniform
from problems.core.moves.sequences import reverse, swap
from problems.core.scores import COST, VIOLATION
from problems.core.spaces.basic import Bounds, Space

POINT, INVERT, MOVE, EXCHANGE, REDRAW = range(5)
# Phase 0 is the ordinary generation, and phase 1 mutates the inferior members. A row has the phase's probability of
# mutation for the operator with the least credit, and for that with the most.
_RATES = np.array([(0.01, 0.1), (0.25, 0.75)])
# The last three are shares of the population size: the best members that are carried over, the most times that an
# inferior member was a parent, and the most mutants that are made of one inferior member.
_CROSSOVER, _ELITE, _INFERIOR, _MUTANTS = 0.65, 0.1, 0.02, 0.05
_WINDOW = 10  # generations for which an operator's gains count


class GAMM(Generational):
    """Two-strategy genetic algorithm with adaptive mutations. A migrant replaces a worse member.

    An ordinary generation is followed by mutants of the members that were seldom parents. In each phase, five
    mutations are chosen and applied in proportion to their recent gains.
    """

    size = SIZE.with_default(200)

    @classmethod
    def check(cls, space: Space, parameters: dict[str, Any]) -> None:
        check_real(space)
        super().check(space, parameters)

    def start(self) -> None:
        super().start()
        self.credits = np.zeros((_WINDOW, 2, 5))  # the gains by generation, phase and mutation operator
        self.inferior = np.zeros(self.size, bool)  # the members that were seldom parents in this generation

    def vary(self) -> None:
        generator, ranking = self._toolkit.generator(), self.members.ranking()
        pairs = ranking[generator.integers(self.size, size=(self.size, 2, 2)).min(axis=2)]
        mated = generator.random((self.size, 1)) < _CROSSOVER
        crossed = mated & (generator.random(self.offspring.solutions.shape) < 0.5)
        self.offspring.solutions[:] = np.where(crossed, *self.members.solutions[pairs.T])
        self.inferior[:] = np.bincount(pairs.ravel(), minlength=self.size) <= _INFERIOR * self.size
        self._parents = pairs[:, 1]
        self._operators = self._choose(0, self.size, generator)
        self._mutate(self.offspring.solutions, 0, self._operators)

    def assess(self) -> None:
        super().assess()
        self._credit(0, self._operators, self.members.scores[self._parents], self.offspring.scores)

    def select(self) -> bool:
        generator, parents = self._toolkit.generator(), np.flatnonzero(self.inferior)
        operators = self._choose(1, len(parents), generator)
        counts = np.round(1 + self._scaled_credit(1)[operators] * max(_MUTANTS * self.size - 1, 0)).astype(np.int64)
        parents, operators = np.repeat(parents, counts), np.repeat(operators, counts)
        mutants = self.members.rows(parents)
        self._mutate(mutants.solutions, 1, operators)
        changed = np.flatnonzero((mutants.solutions != self.members.solutions[parents]).any(axis=1))
        self._toolkit.evaluate(mutants := mutants.rows(changed))
        self._credit(1, operators[changed], self.members.scores[parents[changed]], mutants.scores)
        elite = self.members.rows(self.members.ranking()[: max(round(_ELITE * self.size), 1)])
        fill_with_best(self.members, elite, self.offspring, mutants)
        return self.members.score(0) < elite.score(0)

    def _choose(self, phase: int, count: int, generator: np.random.Generator) -> Array:
        odds = self._scaled_credit(phase) + 0.05  # so that a mutation without credit can earn some again
        return generator.choice(5, count, p=odds / odds.sum())

    def _scaled_credit(self, phase: int) -> Array:
        """Returns each mutation's credit, scaled from 0 for the least to 1 for the most."""
        credits = self.credits[:, phase].sum(axis=0)
        return (credits - credits.min()) / np.ptp(credits) if np.ptp(credits) else np.ones(5)

    def _mutate(self, solutions: Array, phase: int, operators: Array) -> None:
        rates = _RATES[phase, 0] + self._scaled_credit(phase) * np.ptp(_RATES[phase])
        _mutate_rows(self._toolkit.space.bounds, solutions, operators, rates, self._toolkit.random)

    def _credit(self, phase: int, operators: Array, before: Array, after: Array) -> None:
        with np.errstate(invalid="ignore"):  # failed solutions give inf - inf
            drops = np.clip(np.nan_to_num(before - after), -1e290, 1e290)
        gains = np.maximum(np.where(drops[:, VIOLATION], drops[:, VIOLATION], drops[:, COST]), 0)
        self.credits[self.generations % _WINDOW, phase] = np.bincount(operators, gains, 5)

    def forget(self) -> None:
        self.credits[:] = 0


@kernel
def _mutate_rows(bounds: Bounds, solutions: Array, operators: Array, rates: Array, random: Array) -> None:
    for row in range(len(solutions)):
        if uniform(random) < rates[operators[row]]:
            _apply(bounds, solutions[row], operators[row], random)


@routine
def _apply(bounds: Bounds, x: Array, operator: int, random: Array) -> None:
    first, last = below(random, len(x)), below(random, len(x))
    first, last = min(first, last), max(first, last)
    if operator == POINT:
        first = last = below(random, len(x))
        x[first] += normal(random) * (bounds.high[first] - bounds.low[first]) * 10 ** (-9 * uniform(random) ** 2)
    elif operator == REDRAW:
        for index in range(first, last + 1):
            x[index] = bounds.low[index] + uniform(random) * (bounds.high[index] - bounds.low[index])
    else:  # values are moved as shares of their range, since the variables' ranges may differ
        _rescale(bounds, x[: last + 1], first, False)
        cut = first + below(random, last - first + 1)
        if operator == EXCHANGE:
            length = (cut - first + 2) // 2
            for offset in range(length):
                swap(x, first + offset, last - length + 1 + offset)
        else:
            reverse(x, first, last)
        if operator == MOVE:
            reverse(x, first, cut)
            reverse(x, cut + 1, last)
        _rescale(bounds, x[: last + 1], first, True)
    for index in range(first, last + 1):
        x[index] = min(max(x[index], bounds.low[index]), bounds.high[index])


@inline
def _rescale(bounds: Bounds, x: Array, first: int, back: bool) -> None:
    for index in range(first, len(x)):
        low, span = bounds.low[index], bounds.high[index] - bounds.low[index]
        x[index] = low + x[index] * span if back else (x[index] - low) / span if span else 0.5
