"""Parts of a fleet's plan: some whole routes, with a share of the spare vehicles."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part, bisect
from problems.core.problem import BaseProblem
from problems.routing.fleet.covering import cheapest_cover
from problems.routing.fleet.network import LENGTH, Network
from problems.routing.regions import random_positions, restricted

_FEWEST_CUSTOMERS = 2
_FEWEST_ROUTES = 10  # in a region; fewer leave a customer too few routes to move to


class FleetParts(Decomposition):
    """For the least distance, where routes are independent of each other and so the gains of parts add up exactly."""

    adds = True

    def __init__(self, network: Network, new_problem: Callable[[Network], BaseProblem]) -> None:
        self._network, self._new_problem = network, new_problem

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        """Routes are grouped by the mean place of their customers. The mark of the pool is in no region."""
        network, slots = self._network, self._slots(solution)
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

    def _slots(self, solution: Array) -> Array:
        """Per value, the slot of its route."""
        size, solution = self._network.size, self._from_a_mark(solution)
        marks = np.maximum.accumulate(np.where(solution >= size, np.arange(len(solution)), 0))
        slots = np.empty_like(solution)
        slots[solution] = solution[marks] - size
        return slots

    def _routes(self, solution: Array) -> dict[int, Array]:
        """By slot, the customers of each route that has any."""
        size, solution = self._network.size, self._from_a_mark(solution)
        routes = np.split(solution, np.flatnonzero(solution >= size)[1:])
        return {int(route[0]) - size: route[1:] for route in routes if len(route) > 1}

    def recombine(self, solutions: Array) -> Array:
        """The cheapest choice among all their routes that serves each customer once (Rochat and Taillard, 1995)."""
        network, whole, pool = self._network, self._new_problem(self._network), dict[bytes, tuple[float, Array]]()
        for solution in solutions[::-1]:
            whole.score(solution)  # which leaves the lengths in `totals`
            for slot, route in self._routes(solution).items():
                key, length = np.sort(route).tobytes(), network.totals.item(slot, LENGTH)
                if key not in pool or length <= pool[key][0]:
                    pool[key] = length, route
        lengths, routes = zip(*pool.values())
        if not (chosen := [routes[index] for index in cheapest_cover(lengths, routes, network.size, network.slots)]):
            return solutions[0]
        chosen += [solutions[0, :0]] * (network.slots + 1 - len(chosen))
        child = np.concatenate([np.append(network.size + slot, route) for slot, route in enumerate(chosen)])
        return child if whole.score(child) < whole.score(solutions[0]) else solutions[0]

    def _in_shared_routes(self, solutions: Array) -> Array:
        """Per value, whether all solutions have the route that it has in the first."""
        first, *others = (
            {slot: np.sort(route).tobytes() for slot, route in self._routes(each).items()} for each in solutions
        )
        shared = set(first.values()).intersection(*(each.values() for each in others))
        return np.isin(
            self._slots(solutions[0]), [self._network.slots, *(slot for slot in first if first[slot] in shared)]
        )

    def part(self, solutions: Array, region: Array) -> Part | None:
        network, solution = self._network, self._from_a_mark(solutions[0])
        if len(solutions) > 1:
            region = region & ~self._in_shared_routes(solutions)
        values = np.flatnonzero(region[:-1])  # the part's own customers and marks, in their order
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
        inside, pool = np.isin(solution, values), len(values)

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
