"""Discrete differential evolution: the cycle of DE with operators on permutations in place of arithmetic."""

from typing import Any

import numpy as np

from algorithms.de.differences import add_edges, add_positions
from algorithms.generational import SIZE, Generational
from algorithms.parameters import Parameter
from algorithms.population import Population
from problems.core.jit.compile import Array, kernel
from problems.core.moves.contract import begin, perturb

_DIFFERENCES = {"positions": add_positions, "edges": add_edges}
_MOST_PLACES = 64  # the most insertion positions to try for a value, where each try costs a full evaluation


def ptl_crossover(first: Array, second: Array, start: int, stop: int, left: bool) -> Array:
    """A block of the first parent at one end, and the rest in the second's order (Pan, Tasgetiren, Liang)."""
    block = first[start:stop]
    rest = second[~np.isin(second, block)]
    return np.concatenate((block, rest) if left else (rest, block))


class DiscreteDE(Generational):
    """Discrete DE. A migrant replaces a worse member, and if it is the best all mutants come from it.

    The mutant is the best member after one insertion move, or after destruction and construction, which takes some
    values out and puts each back where it costs least. PTL crossover combines the mutant with the target member, and
    the result replaces the target if it is better.
    """

    permutations_only = True
    size = SIZE.with_default(20)
    mutation = Parameter(0.2, "probability of destruction and construction", low=0, high=1)
    cr = Parameter(0.9, "probability of crossover", low=0, high=1)
    destroy = Parameter(5, "values taken out and put back", low=1, high=10**6)
    difference = Parameter(
        "none", "or a mutant that adds a weighted difference, with no crossover", choices=("none", *_DIFFERENCES)
    )
    f = Parameter(0.5, "weight of that difference", low=0, high=1)

    def start(self) -> None:
        super().start()
        self.target = 0

    def offspring_size(self) -> int:
        return 1

    def vary(self) -> None:
        toolkit, generator = self._toolkit, self._toolkit.generator()
        if self.difference != "none":
            one, other = self.members.solutions[generator.choice(self.size, 2, replace=False)]
            base = self.members.solutions[self.target]
            self.offspring.solutions[0] = _DIFFERENCES[self.difference](base, one, other, self.f, generator)
            return
        mutant = self.members.solutions[self.members.ranking()[0]].copy()
        first, second = generator.integers(len(mutant), size=2)
        if generator.random() >= self.mutation:
            mutant = np.insert(np.delete(mutant, first), second, mutant[first])
        elif toolkit.offers.neighbourhood.kick_rebuilds:
            _rebuild(toolkit.offers.neighbourhood.moves, mutant, self.destroy, toolkit.random)
        else:
            mutant = self._rebuild_by_evaluation(mutant, generator)
        if generator.random() < self.cr:
            start, last = np.sort(generator.integers(len(mutant), size=2))
            target = self.members.solutions[self.target]
            mutant = ptl_crossover(mutant, target, start, last + 1, generator.random() < 0.5)
        self.offspring.solutions[0] = mutant

    def _rebuild_by_evaluation(self, order: Array, generator: np.random.Generator) -> Array:
        """Destruction and construction for a problem that does not offer it.

        The fitness cannot score a partial solution, so the values are taken out and put back one at a time.
        """
        for value in generator.permutation(order)[: self.destroy]:
            rest, places = order[order != value], generator.permutation(len(order))[:_MOST_PLACES]
            orders = np.array([np.insert(rest, place, value) for place in places])
            tries = Population(orders, np.zeros((len(places), 2)))
            self._toolkit.evaluate(tries)
            order = tries.solutions[tries.ranking()[0]]
        return order

    def select(self) -> bool:
        target, self.target = self.target, (self.target + 1) % self.size
        return self.members.challenge(target, self.offspring, 0)


@kernel
def _rebuild(moves: Any, solution: Array, count: int, random: Array) -> None:
    begin(moves, solution, True)
    perturb(moves, solution, (0.0, 0.0), count, random)
