"""The solutions of a flexible shop taken apart into an order and a choice of machines, to compare and combine them."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array
from problems.core.jit.random import fill_order
from problems.core.parts import Decomposition, Part
from problems.core.problem import BaseProblem
from problems.core.scores import SPENT
from problems.scheduling.shop import Shop


class Encoding:
    def __init__(self, shop: Shop) -> None:
        self.shop, self._operations = shop, shop.options[:, 0].astype(np.int64)
        self.machines = np.unique(shop.options[:, 1], return_inverse=True)[1]  # per option, numbered without gaps

    def decode(self, solution: Array) -> tuple[Array, Array]:
        """The operations in the order in which they are scheduled, and each one's option."""
        firsts = np.empty(len(self.shop.jobs), np.int64)
        firsts[self._operations[solution[::-1]]] = np.arange(len(solution))[::-1]
        order = np.empty_like(firsts)
        order[np.argsort(self.shop.jobs[np.argsort(firsts)], kind="stable")] = np.arange(len(firsts))
        return order, solution[firsts]

    def encode(self, order: Array, chosen: Array) -> Array:
        return np.append(chosen[order], np.delete(np.arange(len(self._operations)), chosen))

    def distances(self, solution: Array, others: Array) -> Array:
        """An operation counts 1 if its machine differs, and otherwise by how far its place on that machine does."""
        machines, places = self._places(solution)
        apart = (np.where(own == machines, np.abs(at - places), 1).mean() for own, at in map(self._places, others))
        return np.fromiter(apart, float, len(others))

    def _places(self, solution: Array) -> tuple[Array, Array]:
        """Each operation's machine, and the share of that machine's operations which come before it."""
        order, chosen = self.decode(solution)
        machines, ranks = self.machines[chosen], np.empty_like(order)
        ranks[order[np.argsort(machines[order], kind="stable")]] = np.arange(len(order))
        loads = np.bincount(machines)
        return machines, (ranks - (loads.cumsum() - loads)[machines]) / loads[machines]

    def construct(self, meter: Array, solution: Array, random: Array) -> None:
        """Operations in a random order each take the machine whose work, with theirs, is least."""
        fill_order(random, order := np.empty(len(self.shop.jobs), np.int64))
        firsts = self.shop.first_options.tolist()
        chosen, work = np.empty_like(order), [0.0] * (self.machines.max() + 1)
        machines, times = self.machines.tolist(), self.shop.options[:, 2].tolist()
        for operation in order.tolist():
            options = range(firsts[operation], firsts[operation + 1])
            chosen[operation] = option = min(options, key=lambda each: work[machines[each]] + 3 * times[each])
            work[machines[option]] += times[option]
        solution[:] = self.encode(order, chosen)
        meter[SPENT] += 1

    def relink(self, first: Array, second: Array, child: Array, random: Array) -> None:
        """The child lies between its parents in its order, and takes the second's machines in that proportion."""
        (order, chosen), (goal, offered) = self.decode(first), self.decode(second)
        fill_order(random, draws := np.empty(len(order), np.int64))
        share = 0.3 + 0.4 * draws[0] / len(order)
        positions = (1 - share) * np.argsort(order) + share * np.argsort(goal)
        options = np.where(draws < share * len(order), offered, chosen)
        child[:] = self.encode(np.argsort(positions, kind="stable"), options)


class ChoiceParts(Decomposition):
    """A part has fewer options: operations outside its window of time, or on which all solutions agree, keep theirs.

    An element is an option.
    """

    def __init__(self, encoding: Encoding, new_problem: Callable[[Array], BaseProblem]) -> None:
        self._encoding, self._new_problem = encoding, new_problem
        self._operations = encoding.shop.options[:, 0].astype(np.int64)

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        places = np.argsort(self._encoding.decode(solution)[0])
        size = len(places)
        return ((places + generator.integers(size)) % size * min(count, size) // size)[self._operations]

    def part(self, solutions: Array, region: Array) -> Part:
        (order, chosen), *others = map(self._encoding.decode, solutions)
        differs = np.any([own != chosen for _, own in others], axis=0) if others else np.ones(len(order), bool)
        free = region & differs[self._operations]
        free[chosen] = True
        kept, whole = np.flatnonzero(free), self._encoding.encode(order, chosen)
        start, dropped = np.searchsorted(kept, whole[free[whole]]), np.flatnonzero(~free)
        return Part(self._new_problem(kept), start, lambda vector: np.append(kept[vector], dropped))

    def join(self, solution: Array, regions: Array, answers: dict[int, Array]) -> Array:
        """The order of the best answer, with each region's own choice of machines."""
        order, chosen = self._encoding.decode(next(iter(answers.values()), solution))
        for number, answer in answers.items():
            chosen = np.where(regions[chosen] == number, self._encoding.decode(answer)[1], chosen)
        return self._encoding.encode(order, chosen)
