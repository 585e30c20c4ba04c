"""Parts of a fleet's plan: some whole routes, with a share of the spare vehicles."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part, bisect
from problems.core.problem import BaseProblem
from problems.routing.fleet.network import Network
from problems.routing.regions import random_positions, restricted

_FEWEST_CUSTOMERS = 2
_FEWEST_ROUTES = 5  # in a region; fewer leave a customer too few routes to move to


class FleetParts(Decomposition):
    """For the least distance, where routes are independent of each other and so the gains of parts add up exactly."""

    divides = True

    def __init__(self, network: Network, new_problem: Callable[[Network], BaseProblem]) -> None:
        self._network, self._new_problem = network, new_problem

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        """Routes are grouped by the mean place of their customers. The mark of the pool is in no region."""
        network, solution = self._network, self._from_a_mark(solution)
        marks = np.maximum.accumulate(np.where(solution >= network.size, np.arange(len(solution)), 0))
        slots = np.empty_like(solution)  # per value, that of its route
        slots[solution] = solution[marks] - network.size
        routes, sizes = slots[: network.size], np.bincount(slots[: network.size], minlength=network.slots)
        used, spare = np.flatnonzero(sizes), np.flatnonzero(sizes == 0)

        def position(items: Array) -> Array:
            customers = np.flatnonzero(np.isin(routes, used[items]))
            places = random_positions(network.distances, customers, generator)
            return np.bincount(routes[customers], places, network.slots)[used[items]] / sizes[used[items]]

        owners = np.full(network.slots + 1, -1)
        owners[used] = bisect(sizes[used], min(count, max(len(used) // _FEWEST_ROUTES, 1)), position, generator)
        owners[spare] = (np.arange(len(spare)) + generator.integers(count)) % (owners.max() + 1)
        return owners[slots]

    def part(self, solutions: Array, region: Array) -> Part | None:
        network, solution = self._network, self._from_a_mark(solutions[0])
        values = np.flatnonzero(region)  # the part's own customers and marks, in their order
        size = int((values < network.size).sum())
        if size < _FEWEST_CUSTOMERS:
            return None
        slots, nodes = len(values) - size, np.append(values[:size], network.size)
        small = network._replace(
            distances=restricted(network.distances, nodes),
            stops=network.stops[nodes],
            profits=np.zeros((1, size)),
            totals=np.zeros((slots + 1, network.totals.shape[1])),
            size=size,
            slots=slots,
            group=slots,
        )
        inside, pool = region[solution], len(values)

        def lift(vector: Array) -> Array:
            vector = np.roll(vector, -1 - int(np.argmax(vector == pool)))[:-1]
            return np.append(solution[~inside], values[vector]) if vector[0] >= size else solution

        return Part(self._new_problem(small), np.append(np.searchsorted(values, solution[inside]), pool), lift)

    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        pieces = []
        for number in np.unique(regions).tolist():
            source = self._from_a_mark(answers.get(number, solution))
            pieces.append(source[regions[source] == number])
        return np.concatenate(pieces)

    def _from_a_mark(self, solution: Array) -> Array:
        """The same cycle, turned so that no route runs over its end."""
        return np.roll(solution, -int(np.argmax(solution >= self._network.size)))
