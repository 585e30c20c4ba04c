"""Parts of a fleet's solution: some whole routes, with a share of the spare vehicles."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array
from problems.core.parts import Decomposition, Part, bisect
from problems.core.problem import BaseProblem
from problems.routing.distances import EXPLICIT
from problems.routing.fleet.covering import Column, cheapest_cover
from problems.routing.fleet.general.building import part_of
from problems.routing.fleet.network import LENGTH, Network
from problems.routing.regions import random_positions, restricted

_FEWEST_CUSTOMERS = 2
_FEWEST_ROUTES = 10  # in a region; fewer leave a customer too few routes to move to
_FEWEST_LONG_ROUTES, _ENOUGH = 4, 200  # routes will do if they have so many customers together


class FleetParts(Decomposition):
    """For the least distance or cost, where routes are independent and so the gains of parts add up exactly."""

    adds = True

    def __init__(self, network: Network, new_problem: Callable[[Network, int], BaseProblem]) -> None:
        self._network, self._new_problem = network, new_problem
        self._kinds = network.kinds

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        """Routes are grouped by the mean place of their customers. The mark of the pool is in no region.

        An unserved customer goes with the nearest served one, and each kind of spare vehicle is dealt out evenly.
        """
        network, slots = self._network, self._slots(solution)
        routes, sizes = (
            slots[: network.size],
            np.bincount(slots[: network.size], minlength=network.slots)[: network.slots],
        )
        used, spare = np.flatnonzero(sizes), np.flatnonzero(sizes == 0)

        def position(items: Array) -> Array:
            customers = np.flatnonzero(np.isin(routes, used[items]))
            places = random_positions(network.distances, customers, generator)
            return np.bincount(routes[customers], places, network.slots)[used[items]] / sizes[used[items]]

        owners = np.full(network.slots + 1, -1)
        most = max(len(used) // _FEWEST_ROUTES, min(len(used) // _FEWEST_LONG_ROUTES, sizes.sum() // _ENOUGH), 1)
        owners[used] = bisect(sizes[used], min(count, most), position, generator)
        spare = spare[np.argsort(self._kinds[spare], kind="stable")]
        owners[spare] = (np.arange(len(spare)) + generator.integers(count)) % max(owners.max() + 1, 1)
        regions, (served, unserved) = owners[slots], (np.flatnonzero(routes < network.slots), routes == network.slots)
        if unserved.any():
            regions[: network.size][unserved] = (
                regions[self._nearest(np.flatnonzero(unserved), served)] if len(served) else 0
            )
        if network.fleet:  # spare reloads are dealt out too, and an unserved pair stays together
            stops, reloads = network.fleet.stops, network.customers + np.flatnonzero(unserved[network.customers :])
            regions[reloads] = np.arange(len(reloads)) % max(owners.max() + 1, 1)
            senders = np.flatnonzero(unserved & (stops.sends > 0) & unserved[stops.partner])
            regions[stops.partner[senders]] = regions[senders]
        return regions

    def _nearest(self, customers: Array, others: Array) -> Array:
        """For each customer, the nearest of the others."""
        from scipy.spatial import KDTree

        distances = self._network.distances
        rows = distances.values.reshape(distances.size, -1)
        if distances.metric == EXPLICIT:
            return others[rows[np.ix_(customers, others)].argmin(axis=1)]
        return others[KDTree(rows[others]).query(rows[customers])[1]]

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
        return {int(route[0]) - size: route[1:] for route in routes if len(route) > 1 and route[0] < len(solution) - 1}

    def recombine(self, solutions: Array) -> Array:
        """The cheapest choice among all their routes that serves each customer once (Rochat and Taillard, 1995)."""
        network, whole, pool = self._network, self._new_problem(self._network, 0), dict[tuple[int, bytes], Column]()
        for solution in solutions[::-1]:
            whole.score(solution)
            for slot, route in self._routes(solution).items():
                column = Column(self._net_cost(slot), self._kinds.item(slot), route)
                if (key := (column.kind, np.sort(route).tobytes())) not in pool or column.cost <= pool[key].cost:
                    pool[key] = column
        required = network.fleet.stops.required > 0 if network.fleet else np.ones(network.size, bool)
        if not pool or not (chosen := cheapest_cover(list(pool.values()), required, np.bincount(self._kinds))):
            return solutions[0]
        waiting = [
            [each.customers for each in chosen[::-1] if each.kind == kind] for kind in range(self._kinds.max() + 1)
        ]
        routes = [waiting[kind].pop() if waiting[kind] else solutions[0, :0] for kind in self._kinds]
        routes.append(np.setdiff1d(np.arange(network.size), np.concatenate(routes)))
        child = np.concatenate([np.append(network.size + slot, route) for slot, route in enumerate(routes)])
        return child if whole.score(child) < whole.score(solutions[0]) else solutions[0]

    def _net_cost(self, slot: int) -> float:
        """Of the route that the slot had when it was last scored, less the prizes that it collects."""
        if not (fleet := self._network.fleet):
            return self._network.totals.item(slot, LENGTH)
        return float(fleet.work.outcomes[slot].cost - fleet.work.outcomes[slot].prizes)

    def _in_shared_routes(self, solutions: Array) -> Array:
        """Per value, whether all solutions have the route that it has in the first, or all leave it out."""
        first, *others = (
            {slot: np.sort(route).tobytes() for slot, route in self._routes(each).items()} for each in solutions
        )
        shared = set(first.values()).intersection(*(each.values() for each in others))
        slots = np.array([self._slots(each) for each in solutions])
        never_served = (slots == self._network.slots).all(axis=0)
        return never_served | np.isin(slots[0], [slot for slot in first if first[slot] in shared])

    def part(self, solutions: Array, region: Array) -> Part | None:
        network, solution = self._network, self._from_a_mark(solutions[0])
        if len(solutions) > 1:
            region = region & ~self._in_shared_routes(solutions)
        values = np.append(np.flatnonzero(region[:-1]), len(region) - 1)  # the part's customers and marks, in order
        customers, slots = values[values < network.size], values[values >= network.size] - network.size
        if (customers < network.customers).sum() < _FEWEST_CUSTOMERS or len(slots) < 2:
            return None
        nodes = np.append(customers, np.arange(network.size, network.distances.size))
        small = network._replace(
            distances=restricted(network.distances, nodes),
            stops=network.stops[nodes[nodes < len(network.stops)]],
            profits=np.zeros((1, len(customers))),
            totals=np.zeros((len(slots), network.totals.shape[1])),
            size=len(customers),
            slots=len(slots) - 1,
            group=1 if network.fleet else len(slots) - 1,
        )
        small = part_of(small, customers, slots, nodes) if network.fleet else small
        inside = np.isin(solution, values)
        outside = solution[~inside | (solution == values[-1])]
        start = np.searchsorted(values, solution[inside])
        # Short coolings do better if the part is searched as any small problem is.
        problem = self._new_problem(small, network.customers if self.timed else 0)
        return Part(problem, start, lambda vector: self._together([outside, values[vector]]))

    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        sources = ((number, answers.get(number, solution)) for number in np.unique(regions).tolist())
        pool = len(solution) - 1
        return self._together([each[(regions[each] == number) | (each == pool)] for number, each in sources])

    def _together(self, pieces: list[Array]) -> Array:
        """Joins cycles of routes. Each has the mark of the pool, and some of its customers."""
        size, pool, routes, unserved = self._network.size, self._network.size + self._network.slots, [], []
        for piece in pieces:
            piece = np.roll(piece, -1 - int(np.argmax(piece == pool)))
            waiting = int(np.argmax(piece >= size))
            routes.append(piece[waiting:-1])
            unserved.append(piece[:waiting])
        return np.concatenate([*routes, [pool], *unserved])

    def _from_a_mark(self, solution: Array) -> Array:
        """The same cycle, turned so that no route runs over its end."""
        return np.roll(solution, -int(np.argmax(solution >= self._network.size)))
