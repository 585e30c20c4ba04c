"""Parts of a job shop: the operations in a window of time, with dummies for all that comes before and after."""

from collections.abc import Callable

import numpy as np

from problems.core.jit.compile import Array, kernel
from problems.core.parts import Part
from problems.core.problem import BaseProblem
from problems.core.scores import new_meter
from problems.core.vector_parts import VectorParts
from problems.scheduling.jobshop.graph import (
    BEFORE,
    END,
    JOB,
    JOB_BEFORE,
    MACHINE,
    ORDER,
    TAIL,
    Graph,
    Operations,
    load,
    new_graph,
)

_FEWEST_OPERATIONS = 6
_LEADS, _FOLLOWS = -1, -2  # what dummy operations stand for


class WindowParts(VectorParts):
    """An element is a place in the order of the operations' start times."""

    def __init__(self, whole: BaseProblem, new_problem: Callable[[Array], BaseProblem]) -> None:
        super().__init__(whole.space)
        self._operations: Operations = whole.fitness
        self._new_problem = new_problem

    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        count = self._fitting(count, 3 * _FEWEST_OPERATIONS)
        borders = (np.arange(1, count) + generator.uniform(-0.3, 0.3, count - 1)) * len(solution) / count
        return np.searchsorted(borders, np.arange(len(solution)))

    def _timed(self, solution: Array) -> tuple[Array, Array, Array]:
        """The operations in the order of their start times, and each one's end and tail."""
        graph = new_graph(self._operations, new_meter())
        _load(graph, solution)
        order, (ends, tails) = graph.links[ORDER, :-1].astype(np.int64), graph.clocks[[END, TAIL], :-1].astype(float)
        # Sorting by the end of the latest predecessor avoids the rounding errors of a subtraction.
        before = self._operations.structure[JOB_BEFORE, order], graph.links[BEFORE, order]
        return order[np.argsort(graph.clocks[END][np.array(before)].max(axis=0), kind="stable")], ends, tails

    def part(self, solutions: Array, region: Array) -> Part | None:
        """With several solutions, the window reaches from the first place at which they differ to the last."""
        order, ends, tails = self._timed(solutions[0])
        free = self.free_variables(np.array([order, *(self._timed(each)[0] for each in solutions[1:])]), region)
        if len(free) < _FEWEST_OPERATIONS:
            return None
        before, window, after = np.split(order, [free[0], free[-1] + 1])
        table, origins = self._table(before, np.sort(window), after, ends, tails)
        # Dummies that lead come first, and those that follow come last.
        places = np.where(origins >= 0, np.argsort(order)[origins], np.where(origins == _LEADS, -1, len(order)))
        small = self._new_problem(table)

        def lift(vector: Array) -> Array:
            rows = np.empty_like(vector)  # the k-th value of a job stands for its k-th operation
            rows[np.argsort(table[vector, 0], kind="stable")] = np.arange(len(vector))
            return np.concatenate((before, origins[rows][origins[rows] >= 0], after))

        return Part(small, np.argsort(places, kind="stable"), lift)

    def _table(self, before: Array, window: Array, after: Array, ends: Array, tails: Array) -> tuple[Array, Array]:
        """The smaller shop, and the operation that each of its rows stands for.

        Each job gets a dummy before its operations that lasts until it is ready, and one after them for its tail, on
        machines of their own. Each machine gets a job of two such dummies. All dummies are longer by the present
        makespan, so a schedule in which these two are not first and last on their machine is worse than the present.
        """
        (jobs, machines) = self._operations.structure[[JOB, MACHINE], :-1].astype(np.int64)
        times = self._operations.times
        rows, offset = [], ends.max() + 1

        def dummies(owners: Array, owner: int) -> tuple[float, float]:
            ready, tail = ends[before[owners[before] == owner]], tails[after[owners[after] == owner]]
            return offset + ready.max(initial=0), offset + tail.max(initial=0)

        for number, job in enumerate(np.unique(jobs[window]).tolist()):
            (ready, tail), own = dummies(jobs, job), window[jobs[window] == job]
            rows += [(number, -1 - 2 * number, ready, _LEADS)]
            rows += [(number, machines[each], times[each], each) for each in own]
            rows += [(number, -2 - 2 * number, tail, _FOLLOWS)]
        for number, machine in enumerate(np.unique(machines[window]).tolist(), rows[-1][0] + 1):
            ready, tail = dummies(machines, machine)
            rows += [(number, machine, ready, _LEADS), (number, machine, tail, _FOLLOWS)]
        table = np.array(rows, float)
        return table[:, :3], table[:, 3].astype(np.int64)


@kernel
def _load(graph: Graph, solution: Array) -> None:
    load(graph, solution)
